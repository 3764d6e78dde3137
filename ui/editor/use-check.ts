import { useEffect, useState } from "preact/hooks";
import type { Checked } from "../../server/schemas.ts";
import { requestJson } from "../lib/api.ts";

/** The server's opinion of a script's text, asked for once typing pauses. */
export function useCheck(text: string, name = ""): Checked | undefined {
  const [checked, setChecked] = useState<Checked>();
  useEffect(() => {
    let current = true;
    const timer = setTimeout(async () => {
      // Only the first 64 KiB can hold a header. A failure leaves no verdict rather than a stale one.
      const body = text.slice(0, 70_000);
      const result = await requestJson<Checked>(`check?name=${encodeURIComponent(name)}`, {
        method: "POST",
        body,
      }).catch(() => undefined);
      if (current) setChecked(result);
    }, checked ? 300 : 0);
    return () => {
      current = false;
      clearTimeout(timer);
    };
  }, [text]);
  return checked;
}
