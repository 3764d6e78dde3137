import { MAX_WINDOW_BYTES } from "../protocol.ts";

/** Far below the 64 MB at which a broker cuts a slow reader off. */
const TOTAL_BYTES = 2 * MAX_WINDOW_BYTES;
const PERIOD_MILLISECONDS = 1000;
/** A worker that moves less at a time is not held back by its window. */
const SMALL_BYTES = 8 * 1024;

/** Shares out among the workers what all transfers together may have under way. */
export class Shares {
  readonly #movers = new Set<object>();
  #formerCount = 0;
  #periodEnd = 0;

  /** Notes a call that has moved `bytes`, and returns that worker's share. */
  after(worker: object, bytes: number): number {
    const now = performance.now();
    if (now > this.#periodEnd) {
      this.#formerCount = now > this.#periodEnd + PERIOD_MILLISECONDS ? 0 : this.#movers.size;
      this.#movers.clear();
      this.#periodEnd = now + PERIOD_MILLISECONDS;
    }
    if (bytes >= SMALL_BYTES) this.#movers.add(worker);
    return Math.floor(TOTAL_BYTES / Math.max(1, this.#formerCount, this.#movers.size));
  }
}
