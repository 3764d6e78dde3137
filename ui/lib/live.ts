import type { RunEvent, ScriptEvent } from "../../server/schemas.ts";
import { chunksOf, pause, request } from "./api.ts";
import { loadSession, session } from "./session.ts";
import { Store } from "./store.ts";

export type Change =
  | { type: "run"; data: RunEvent }
  | { type: "script"; data: ScriptEvent }
  /** Anything may have changed: the stream has just begun, or fell behind. */
  | { type: "ready" | "reset" };

export const changes = new Store<Change | undefined>(undefined);
export const connectionLost = new Store(false);
/** Browsers allow six connections to a host, so a hidden tab gives its streams up. */
export const pageVisible = new Store(!document.hidden);

/** The server sends a heartbeat every 10 s. */
const SILENCE_MILLISECONDS = 25_000;
const RETRY_MILLISECONDS = 1500;

/** Keeps the event stream open while the page is visible and the caller may see it. */
export function followChanges(): void {
  let current: AbortController | undefined;
  const restart = (): void => {
    current?.abort();
    current = new AbortController();
    const allowed = session.value && session.value.role !== "none";
    if (allowed && pageVisible.value) void stayConnected(current.signal);
    else connectionLost.set(false);
  };
  document.addEventListener("visibilitychange", () => pageVisible.set(!document.hidden));
  pageVisible.listen(restart);
  session.listen(restart);
}

async function stayConnected(stopped: AbortSignal): Promise<void> {
  while (!stopped.aborted) {
    await readStream(stopped).catch(() => {});
    if (stopped.aborted) return;
    connectionLost.set(true);
    await pause(RETRY_MILLISECONDS);
    // The stream also ends when the session does.
    await loadSession();
  }
}

/** EventSource hides heartbeats, without which a dead connection looks like a quiet one. */
async function readStream(stopped: AbortSignal): Promise<void> {
  const silent = new AbortController();
  const watch = (): ReturnType<typeof setTimeout> =>
    setTimeout(() => silent.abort(), SILENCE_MILLISECONDS);
  let watchdog = watch();
  const decoder = new TextDecoder();
  let unfinished = "";
  try {
    const response = await request("events", { signal: AbortSignal.any([stopped, silent.signal]) });
    for await (const chunk of chunksOf(response)) {
      clearTimeout(watchdog);
      watchdog = watch();
      connectionLost.set(false);
      const frames = (unfinished + decoder.decode(chunk, { stream: true })).split("\n\n");
      unfinished = frames.pop() ?? "";
      for (const frame of frames) {
        const [, type, data] = /^event: (\w+)$.*^data: (.*)/ms.exec(frame) ?? [];
        if (type && data) changes.set({ type, data: JSON.parse(data) } as Change);
      }
    }
  } finally {
    clearTimeout(watchdog);
  }
}
