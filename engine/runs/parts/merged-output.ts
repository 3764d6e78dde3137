import { Buffer } from "node:buffer";
import { type Clock, sleep } from "../../base/clock.ts";
import { removeIfPresent } from "../../base/files.ts";
import { type StreamName, STREAMS } from "../../execution/outcome.ts";
import type { OutputFiles } from "../../output/output.ts";
import type { OutputWriter } from "../../output/output-writer.ts";
import { isFinished, type Run } from "../../run.ts";

/** A longer line is broken, since other workers' lines wait for its end. */
const MAX_LINE = 1024 * 1024;
const LINE_FEED = 10;

/** A parent's output: the lines of its parts as they come, each after its worker's name. */
export class MergedOutput {
  readonly #writer: OutputWriter;
  readonly #copying: Promise<void>[] = [];

  /** What an earlier server had merged is dropped, and made again from the parts. */
  constructor(
    private readonly parent: Run,
    private readonly output: OutputFiles,
    private readonly clock: Clock,
  ) {
    for (const path of output.pathsOf(parent)) removeIfPresent(path);
    parent.bytes = { stdout: 0, stderr: 0 };
    this.#writer = output.writer(parent);
  }

  add(part: Run): void {
    this.#copying.push(this.#copy(part));
  }

  /** Once all parts have finished. Never rejects. */
  async close(): Promise<void> {
    await Promise.all(this.#copying);
    this.#writer.close();
  }

  async #copy(part: Run): Promise<void> {
    const copied = { stdout: 0, stderr: 0 };
    for (const never = new AbortController().signal;;) {
      const counts = STREAMS.map((stream) => {
        const count = this.#copyLines(part, stream, copied[stream]);
        copied[stream] += count;
        return count;
      });
      if (counts.some((count) => count > MAX_LINE / 2)) await sleep(0, this.clock);
      else if (counts.some(Boolean)) continue;
      else if (isFinished(part)) break;
      else await this.output.progress(part, never);
    }
    const lost = STREAMS.filter((stream) =>
      part.truncated.includes(stream) || copied[stream] < part.bytes[stream]
    );
    this.parent.truncated = [...new Set([...this.parent.truncated, ...lost])];
    if (part.lateOutput) this.parent.lateOutput = true;
  }

  /** Returns how many of the part's bytes it has dealt with. */
  #copyLines(part: Run, stream: StreamName, from: number): number {
    if (from >= part.bytes[stream]) return 0;
    try {
      const bytes = this.output.stored(part, stream).read(from, MAX_LINE);
      const end = bytes.lastIndexOf(LINE_FEED) + 1 ||
        (isFinished(part) || bytes.length === MAX_LINE ? bytes.length : 0);
      if (end === 0) return 0;
      // Latin-1 has a character for each byte, so any output comes through as it is.
      const text = Buffer.from(bytes.buffer, 0, end).toString("latin1").replace(/\n$/, "");
      const name = `${part.part?.worker}: `;
      this.#writer.write(
        stream,
        Buffer.from(`${name}${text.replaceAll("\n", `\n${name}`)}\n`, "latin1"),
      );
      return end;
    } catch {
      // The part has it, and the parent will say that it does not.
      return 0;
    }
  }
}
