import { Emitter } from "../base/emitter.ts";
import { Failure } from "../base/errors.ts";
import { readSlice, statOf } from "../base/files.ts";
import { type StreamName, STREAMS } from "../execution/outcome.ts";
import { isFinished, type Run } from "../run.ts";
import { type Segment, segmentsOf } from "./order.ts";
import { OutputWriter } from "./output-writer.ts";

/** What there is of one stream. */
export interface Stored {
  /** Less than the run's `bytes` once it has been pruned. */
  size: number;
  /** Fewer bytes where it ends. */
  read(start: number, length: number): Uint8Array<ArrayBuffer>;
}

const CHUNK_BYTES = 128 * 1024;
const PARTS = [...STREAMS, "order", "results"] as const;

/**
 * Output lives in `<id>.stdout` and `<id>.stderr`, created by the first byte. `run.bytes` says
 * how much of a file is valid. A reader holds its file open, so pruning cannot cut it short.
 */
export class OutputFiles {
  readonly #orders = new WeakMap<Run, number[]>();
  readonly #progress = new WeakMap<Run, Emitter<void>>();

  constructor(readonly directory: string, readonly limit: number) {
    Deno.mkdirSync(directory, { recursive: true });
  }

  path(id: number, part: typeof PARTS[number]): string {
    return `${this.directory}/${id}.${part}`;
  }

  stored(run: Run, stream: StreamName): Stored {
    const path = this.path(run.id, stream);
    const size = run.bytes[stream] && Math.min(run.bytes[stream], statOf(path)?.size ?? 0);
    return {
      size,
      read: (start, length) =>
        start < size ? readSlice(path, start, Math.min(length, size - start)) : new Uint8Array(),
    };
  }

  /** The same, but throws unless it still reaches `end`. */
  require(run: Run, stream: StreamName, end: number): Stored {
    const stored = this.stored(run, stream);
    if (stored.size >= end) return stored;
    throw new Failure("not-found", `The ${stream} of run ${run.id} is no longer stored`);
  }

  /** Throws unless all that the run has written to those streams is still there. */
  requireWhole(run: Run, streams: readonly StreamName[] = STREAMS): void {
    for (const stream of streams) this.require(run, stream, run.bytes[stream]);
  }

  /** What the run may have on disk. A crash or a full disk can leave a stream's file empty. */
  pathsOf(run: Run): string[] {
    const isTroubled = run.state !== "succeeded" || run.truncated.length > 0;
    const streams = isTroubled ? { stdout: true, stderr: true } : run.bytes;
    const has = { ...streams, order: run.order === true, results: run.results };
    return PARTS.filter((part) => has[part]).map((part) => this.path(run.id, part));
  }

  writer(run: Run, limit = this.limit): OutputWriter {
    const writer = new OutputWriter(run, {
      pathOf: (part) => this.path(run.id, part),
      limit,
      onWritten: () => this.wakeReaders(run),
    });
    this.#orders.set(run, writer.order.records);
    return writer;
  }

  /** Both streams so far, in the order in which they arrived. */
  segments(run: Run): Segment[] {
    const path = this.path(run.id, "order");
    const fromFile = (): Uint32Array => {
      const size = statOf(path)?.size ?? 0;
      return new Uint32Array(
        size > 0 ? readSlice(path, 0, size).buffer : new ArrayBuffer(),
        0,
        size >> 2,
      );
    };
    return segmentsOf(
      run,
      this.#orders.get(run) ?? (run.order === true ? fromFile() : run.order ?? []),
    );
  }

  /** Resolves at the run's next output or its end, or when `signal` aborts. */
  progress(run: Run, signal: AbortSignal): Promise<void> {
    let channel = this.#progress.get(run);
    if (!channel) this.#progress.set(run, channel = new Emitter());
    return channel.next(signal);
  }

  /** To be called when a run finishes. */
  wakeReaders(run: Run): void {
    this.#progress.get(run)?.emit();
  }

  /** For a run whose writer died: takes the sizes from disk. Returns the time of the last write. */
  measure(run: Run): number {
    if (statOf(this.path(run.id, "order"))) run.order = true;
    if (statOf(this.path(run.id, "results"))) run.results ??= [];
    return Math.max(...STREAMS.map((stream) => {
      const stat = statOf(this.path(run.id, stream));
      run.bytes[stream] = stat?.size ?? 0;
      return stat?.mtime?.getTime() ?? 0;
    }));
  }

  /** Bytes that have been written: at once if they are few, which is quicker than a stream. */
  slice(
    run: Run,
    stream: StreamName,
    start: number,
    end: number,
  ): Uint8Array<ArrayBuffer> | ReadableStream<Uint8Array> {
    if (start >= end) return new Uint8Array();
    const { read } = this.require(run, stream, end);
    if (end - start <= CHUNK_BYTES) return read(start, end - start);
    const path = this.path(run.id, stream);
    if (!isFinished(run) || statOf(path)?.size !== end) return this.read(run, stream, start, end);
    // Deno sends a file's own stream without passing it through JavaScript.
    const file = Deno.openSync(path);
    file.seekSync(start, Deno.SeekMode.Start);
    return file.readable;
  }

  /**
   * The bytes from `start` up to `end`. With `end` at Infinity it follows `run`, which must then
   * be the runner's own object, until it finishes. Reads only as fast as the consumer.
   */
  read(run: Run, stream: StreamName, start: number, end: number): ReadableStream<Uint8Array> {
    const cancelled = new AbortController();
    let position = start;
    let file: Deno.FsFile | undefined;
    const open = (): Deno.FsFile => {
      if (file) return file;
      file = Deno.openSync(this.path(run.id, stream));
      file.seekSync(start, Deno.SeekMode.Start);
      return file;
    };
    const close = (): void => {
      if (!cancelled.signal.aborted) file?.close();
      cancelled.abort();
    };
    const available = (): number => Math.min(end, run.bytes[stream]) - position;
    if (available() > 0) open();

    return new ReadableStream({
      pull: async (controller) => {
        try {
          while (available() <= 0 && position < end && !isFinished(run)) {
            await this.progress(run, cancelled.signal);
            if (cancelled.signal.aborted) return;
          }
          const chunk = new Uint8Array(Math.max(0, Math.min(CHUNK_BYTES, available())));
          const count = chunk.length > 0 && await open().read(chunk);
          if (cancelled.signal.aborted) return;
          if (count) {
            position += count;
            controller.enqueue(chunk.subarray(0, count));
          }
          if (!count || position >= end) {
            close();
            controller.close();
          }
        } catch (error) {
          close();
          throw error;
        }
      },
      cancel: close,
    });
  }
}
