import { readFileSync } from "node:fs";
import { type Clock, waitAtMost } from "../base/clock.ts";

const PATIENCE = 2000;
/** Each keeps one of the runtime's 32 threads for files. */
const MAX_HUNG = 8;

/** In place of a result. */
export const HANGS = Symbol("hangs");

/**
 * Lets calls on users' paths out one at a time. One that hangs cannot be taken back, so no other
 * goes to its mount until it has returned.
 */
export class MountGuard {
  readonly #hung = new Set<string>();
  #mounts: string[] = [];
  #lastCall: Promise<unknown> = Promise.resolve();

  constructor(private readonly clock: Clock) {}

  /** `call` must not reject. */
  try<Result>(path: string, call: () => Promise<Result>): Promise<Result | typeof HANGS> {
    const tried = this.#lastCall.then(async (): Promise<Result | typeof HANGS> => {
      if (this.#hung.size >= MAX_HUNG) return HANGS;
      if (this.#hung.size > 0 && this.#hung.has(this.#mountOf(path))) return HANGS;
      let result: Result | typeof HANGS = HANGS;
      const returned = call().then((value) => result = value);
      await waitAtMost(PATIENCE, returned, this.clock);
      // If this thread was the one that stood still, the answer is right behind the timer.
      if (result === HANGS) await waitAtMost(PATIENCE / 10, returned, this.clock);
      if (result === HANGS) {
        this.#mounts = readMounts();
        const mount = this.#mountOf(path);
        this.#hung.add(mount);
        void returned.then(() => this.#hung.delete(mount));
      }
      return result;
    });
    this.#lastCall = tried;
    return tried;
  }

  /** Where the table does not tell, as behind a link, the top directory stands for it. */
  #mountOf(path: string): string {
    return this.#mounts.find((mount) => `${path}/`.startsWith(`${mount}/`)) ??
      path.split("/", 2).join("/");
  }
}

/** Innermost first. Reading the table touches none of them. */
function readMounts(): string[] {
  try {
    return readFileSync("/proc/self/mounts", "utf8").trim().split("\n")
      .map((line) => line.split(" ")[1] ?? "/")
      .map((path) =>
        path.replace(/\\(\d{3})/g, (_, code) => String.fromCharCode(parseInt(code, 8)))
      )
      .sort((a, b) => b.length - a.length);
  } catch {
    return [];
  }
}
