import { useEffect, useState } from "preact/hooks";
import { coalesce } from "../lib/coalesce.ts";
import { pageVisible } from "../lib/live.ts";
import { useStore } from "../lib/store.ts";
import { type Excerpt, kindOf } from "./excerpt.ts";
import { followTail, readRange, type StreamName } from "./follow.ts";

/** The end of a run's stream, kept current, and what kind of content the stream has. */
export function useTail(id: string, stream: StreamName): { tail?: Excerpt; kind: string } {
  const [state, setState] = useState<{ tail?: Excerpt; kind: string }>({ kind: "text" });
  const visible = useStore(pageVisible);
  useEffect(() => {
    if (!visible) return;
    const stopper = new AbortController();
    let tail: Excerpt;
    let head: Excerpt | undefined;
    const show = coalesce(async () => {
      if (tail.start === 0) head = tail;
      head ??= await readRange(id, stream, 0, 1024).catch(() => undefined);
      if (!stopper.signal.aborted) setState({ tail, kind: head ? kindOf(head.bytes) : "text" });
      // Waiting for the frame means that a slow machine is asked for fewer of them.
      await new Promise(requestAnimationFrame);
    }, 100);
    void followTail(id, stream, stopper.signal, (latest) => {
      tail = latest;
      show();
    });
    return () => stopper.abort();
  }, [id, stream, visible]);
  return state;
}
