import type { Job } from "../job.ts";

/** After the clock was set back, no run waits longer than it was meant to. */
export function limitWaits(waiting: readonly Job[], now: number): void {
  for (const { pending, longestWait } of waiting) {
    pending.notBefore = Math.min(pending.notBefore, longestWait && now + longestWait);
  }
}

/** When the next delayed retry is due. */
export function nextDueAfter(waiting: readonly Job[], now: number): number {
  return waiting.reduce(
    (due, { pending: { notBefore } }) => notBefore > now ? Math.min(due, notBefore) : due,
    Infinity,
  );
}
