import { createHash, type Hash } from "node:crypto";
import { sleep } from "../base/clock.ts";
import { type StreamName, STREAMS } from "../execution/outcome.ts";
import type { Run } from "../run.ts";
import type { OutputFiles } from "./output.ts";

const CHUNK_BYTES = 256 * 1024;
const MAX_REMEMBERED = 10_000;
const BUSY_MILLISECONDS = 10;

/** Finds the runs that have printed the same. Asked again, it reads only what has come since. */
export class OutputComparison {
  /** By run and stream, the least recently used first. */
  readonly #hashed = new Map<string, { hash: Hash; bytes: number }>();
  #restedAt = 0;

  constructor(private readonly output: OutputFiles) {}

  /** A run of whose output some is missing is like no other. */
  async group(runs: readonly Run[]): Promise<Run[][]> {
    const sizes = Map.groupBy(runs, ({ bytes }) => `${bytes.stdout} ${bytes.stderr}`);
    const keys = new Map<Run, string>();
    for (const run of [...sizes.values()].filter(({ length }) => length > 1).flat()) {
      const digests = [];
      for (const stream of STREAMS) digests.push(await this.#digest(run, stream));
      if (digests.every(Boolean)) keys.set(run, digests.join());
    }
    return [...Map.groupBy(runs, (run) => keys.get(run) ?? run).values()];
  }

  async #digest(run: Run, stream: StreamName): Promise<string | undefined> {
    const size = run.bytes[stream];
    if (run.truncated.includes(stream)) return undefined;
    if (size === 0) return "empty";
    const key = `${run.id} ${stream}`;
    const hashed = this.#hashed.get(key) ?? { hash: createHash("sha256"), bytes: 0 };
    this.#hashed.delete(key);
    this.#hashed.set(key, hashed);
    const [oldest = ""] = this.#hashed.keys();
    if (this.#hashed.size > MAX_REMEMBERED) this.#hashed.delete(oldest);
    while (hashed.bytes < size) {
      const chunk = this.output.stored(run, stream).read(hashed.bytes, CHUNK_BYTES);
      if (chunk.length === 0) return undefined;
      hashed.hash.update(chunk);
      hashed.bytes += chunk.length;
      if (performance.now() - this.#restedAt < BUSY_MILLISECONDS) continue;
      await sleep(0);
      this.#restedAt = performance.now();
    }
    return hashed.hash.copy().digest("base64");
  }
}
