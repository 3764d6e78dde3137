import { useEffect, useState } from "preact/hooks";
import type { LogWindow } from "../../server/schemas.ts";
import { messageOf, requestJson } from "../lib/api.ts";
import { sleep } from "../lib/sleep.ts";

const REST_MILLISECONDS = 400;

/** The window of a log that `search` asks for, fetched again while `live`. The last one stays meanwhile. */
export function useWindow(
  id: string,
  search: string,
  live: boolean,
): { view?: LogWindow; search?: string; error?: string } {
  const [state, setState] = useState<{ view?: LogWindow; search?: string; error?: string }>({});
  useEffect(() => {
    const stopper = new AbortController();
    void (async () => {
      for (let size = -1; !stopper.signal.aborted; await sleep(REST_MILLISECONDS)) {
        if (document.hidden && size >= 0) continue;
        try {
          const view = await requestJson<LogWindow>(`runs/${id}/log/window?${search}`, {
            signal: stopper.signal,
          });
          if (view.size !== size && !stopper.signal.aborted) setState({ view, search });
          size = view.size;
          if (!live) return;
        } catch (error) {
          if (stopper.signal.aborted) return;
          setState((before) => ({ ...before, error: messageOf(error) }));
          size = -1;
          await sleep(2000);
        }
      }
    })();
    return () => stopper.abort();
  }, [id, search, live]);
  return state;
}
