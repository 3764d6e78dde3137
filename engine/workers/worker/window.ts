import { MAX_CHUNK_BYTES, MAX_WINDOW_BYTES } from "../protocol.ts";

const MIN_CHUNK_BYTES = 8 * 1024;
const FIRST_BYTES = 128 * 1024;
/** For a server that names no share, and was not made for many chunks at once. */
const DEFAULT_SHARE = 256 * 1024;
const CHUNKS = 4;
/** For a broker with small messages, since the server drops calls past its backlog. */
const MAX_CALLS = 64;
/** Heartbeats queue behind chunks, and a call that takes five times this has failed. */
const SLOW_MILLISECONDS = 1000;

/**
 * How many bytes a worker's transfers may have under way together. As TCP's does, it grows while
 * answers come quickly, shrinks when they do not, and starts anew after a rest.
 */
export class Window {
  #size = FIRST_BYTES;
  #share = DEFAULT_SHARE;
  #underWay = 0;
  #calls = 0;
  #usedAt = 0;

  get hasRoom(): boolean {
    return this.#calls < MAX_CALLS && this.#underWay + this.chunkBytes <= this.#size;
  }

  get chunkBytes(): number {
    const isRested = this.#underWay === 0 && performance.now() - this.#usedAt > SLOW_MILLISECONDS;
    if (isRested) this.#size = Math.min(this.#size, FIRST_BYTES);
    return Math.max(MIN_CHUNK_BYTES, Math.min(MAX_CHUNK_BYTES, Math.floor(this.#size / CHUNKS)));
  }

  /** Returns the function to call with the answer, or without one if the call has failed. */
  take(bytes: number): (answer: { window?: number } | undefined) => void {
    const began = performance.now();
    this.#underWay += bytes;
    this.#calls++;
    return (answer) => {
      this.#underWay -= bytes;
      this.#calls--;
      this.#usedAt = performance.now();
      this.#share = answer?.window ?? this.#share;
      const took = this.#usedAt - began;
      const growth = took > SLOW_MILLISECONDS ? -0.5 : took > SLOW_MILLISECONDS / 10 ? 1 : 3;
      const size = answer ? this.#size + growth * bytes : this.#size / 2;
      this.#size = Math.max(MIN_CHUNK_BYTES, Math.min(size, this.#share, MAX_WINDOW_BYTES));
    };
  }
}
