import type { Run } from "../../server/schemas.ts";
import { chunksOf, pause, request, requestJson } from "../lib/api.ts";
import { isActive } from "../parts/state.ts";
import { append, endOf, type Excerpt, lastPart, MAX_BYTES } from "./excerpt.ts";

export type StreamName = "stdout" | "stderr";

/** Past this much in one request, it is quicker to skip to the end than to read on. */
const FLOOD_BYTES = 8 * MAX_BYTES;

export async function readRange(
  id: string,
  stream: StreamName,
  start: number,
  end: number,
): Promise<Excerpt> {
  const response = await request(`runs/${id}/${stream}`, {
    headers: { Range: `bytes=${start}-${end - 1}` },
  });
  return { start, bytes: new Uint8Array(await response.arrayBuffer()) };
}

/** Reports the end of a stream as it grows, until the run is over. Outlasts lost connections. */
export async function followTail(
  id: string,
  stream: StreamName,
  signal: AbortSignal,
  report: (tail: Excerpt) => void,
): Promise<void> {
  let tail: Excerpt = { start: 0, bytes: new Uint8Array() };
  while (!signal.aborted) {
    const attempt = new AbortController();
    try {
      const run = await requestJson<Run>(`runs/${id}`, { signal });
      const size = run[`${stream}Bytes`];
      if (!isActive(run.state) && endOf(tail) >= size) return report(tail);
      if (size - endOf(tail) > MAX_BYTES) {
        tail = { start: size - MAX_BYTES, bytes: new Uint8Array() };
      }
      const from = endOf(tail);
      const response = await request(`runs/${id}/${stream}?follow=true`, {
        headers: { Range: `bytes=${from}-` },
        signal: AbortSignal.any([signal, attempt.signal]),
      });
      for await (const chunk of chunksOf(response)) {
        tail = lastPart(append(tail, chunk));
        if (endOf(tail) >= size) report(tail);
        if (endOf(tail) - from > FLOOD_BYTES) break;
      }
      attempt.abort();
      await pause(endOf(tail) === from ? 500 : 200);
    } catch {
      await pause(2000);
    }
  }
}
