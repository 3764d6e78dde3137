import { Buffer } from "node:buffer";
import { sleep } from "../base/clock.ts";
import type { StreamName } from "../execution/outcome.ts";
import type { Run } from "../run.ts";
import type { Segment } from "./order.ts";
import type { OutputFiles } from "./output.ts";

export interface LogPiece {
  stream: StreamName;
  time: number;
  bytes: Uint8Array;
}

const BLOCK_BYTES = 64 * 1024;
const BYTES_BETWEEN_YIELDS = 1024 * 1024;

/** Reads segments as if they were one file: the log. It is of the run as it was when this was made. */
export class LogReader {
  readonly size: number;
  /** The last block of each stream, since segments may be tiny. */
  readonly #blocks: Partial<Record<StreamName, { start: number; bytes: Uint8Array }>> = {};

  constructor(
    private readonly output: OutputFiles,
    readonly run: Run,
    private readonly segments: readonly Segment[],
  ) {
    this.size = segments.reduce((sum, { length }) => sum + length, 0);
  }

  *read(from: number, to: number): Generator<LogPiece> {
    let offset = 0;
    for (const { stream, time, start, length } of this.segments) {
      const end = Math.min(length, to - offset);
      for (let done = Math.max(0, from - offset); done < end;) {
        const bytes = this.#bytesAt(stream, start + done).subarray(0, end - done);
        done += bytes.length;
        yield { stream, time, bytes };
      }
      if ((offset += length) >= to) return;
    }
  }

  /** The same in one piece, for a short stretch. */
  bytes(from: number, to: number): Uint8Array {
    return Buffer.concat(this.read(from, to).map(({ bytes }) => bytes).toArray());
  }

  /** For long stretches: yields to other requests. */
  async *scan(from: number, to: number): AsyncGenerator<LogPiece> {
    let sinceYield = 0;
    for (const piece of this.read(from, to)) {
      yield piece;
      if ((sinceYield += piece.bytes.length + 256) < BYTES_BETWEEN_YIELDS) continue;
      sinceYield = 0;
      await sleep(0);
    }
  }

  /** All of it, in pieces that are worth sending however small the segments are. */
  *blocks(): Generator<Uint8Array> {
    for (let from = 0; from < this.size; from += BYTES_BETWEEN_YIELDS) {
      yield this.bytes(from, from + BYTES_BETWEEN_YIELDS);
    }
  }

  #bytesAt(stream: StreamName, position: number): Uint8Array {
    const block = this.#blocks[stream];
    if (block && position >= block.start && position < block.start + block.bytes.length) {
      return block.bytes.subarray(position - block.start);
    }
    const bytes = this.output.require(this.run, stream, position + 1).read(position, BLOCK_BYTES);
    this.#blocks[stream] = { start: position, bytes };
    return bytes;
  }
}

/** A character may be split between pieces, and bytes that are none become U+FFFD. */
export function streamDecoders(): Record<StreamName, TextDecoder> {
  const create = (): TextDecoder => new TextDecoder("utf-8", { ignoreBOM: true });
  return { stdout: create(), stderr: create() };
}
