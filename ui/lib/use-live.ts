import { useEffect, useRef, useState } from "preact/hooks";
import type { RunEvent } from "../../server/schemas.ts";
import { ApiError, messageOf, requestJson } from "./api.ts";
import { coalesce } from "./coalesce.ts";
import { changes } from "./live.ts";

export interface Loaded<Body> {
  data?: Body;
  error?: string;
  /** Of the answer that `error` is from. */
  status?: number;
  reload(): void;
}

/** The JSON at `path`, loaded again after each run event that `concerns` it and each reconnection. */
export function useLive<Body>(
  path: string | undefined,
  concerns?: (run: RunEvent) => boolean,
): Loaded<Body> {
  const [state, setState] = useState<{ path?: string } & Omit<Loaded<Body>, "reload">>({});
  const reload = useRef(() => {});
  useEffect(() => {
    if (path === undefined) return;
    let wanted = true;
    reload.current = coalesce(async () => {
      if (!wanted) return;
      const result = await requestJson<Body>(path)
        .then(
          (data) => ({ data, error: undefined, status: undefined }),
          (error: unknown) => ({
            error: messageOf(error),
            status: error instanceof ApiError ? error.status : undefined,
          }),
        );
      if (wanted) setState((before) => ({ ...before.path === path && before, path, ...result }));
    });
    reload.current();
    const stopListening = changes.listen((change) => {
      if (change?.type === "run" ? concerns?.(change.data) : change?.type !== "script") {
        reload.current();
      }
    });
    return () => {
      wanted = false;
      stopListening();
    };
  }, [path]);
  return { ...state.path === path && state, reload: () => reload.current() };
}

/** For what no event tells of. */
export function usePolling(reload: () => void, milliseconds = 3000): void {
  const latest = useRef(reload);
  latest.current = reload;
  useEffect(() => {
    const timer = setInterval(() => document.hidden || latest.current(), milliseconds);
    return () => clearInterval(timer);
  }, [milliseconds]);
}
