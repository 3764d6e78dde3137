import { useEffect, useState } from "preact/hooks";
import type { Checked } from "../../server/schemas.ts";
import { requestJson } from "../lib/api.ts";
import { session } from "../lib/session.ts";
import { useSettled } from "../lib/use-settled.ts";

/** The server's opinion of a script's text, asked for once typing pauses. */
export function useCheck(text: string, name = ""): Checked | undefined {
  const [checked, setChecked] = useState<Checked>();
  // Only the first 64 KiB can hold a header.
  const body = useSettled(text.slice(0, 70_000));
  useEffect(() => {
    let current = true;
    requestJson<Checked>(`check?name=${encodeURIComponent(name)}`, { method: "POST", body })
      // A failure leaves no verdict rather than a stale one.
      .catch(() => undefined)
      .then((result) => current && setChecked(result));
    return () => void (current = false);
  }, [body, session.value]);
  return checked;
}
