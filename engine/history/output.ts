import { join } from "node:path";
import { Failure } from "../errors.ts";
import { Channel } from "../events.ts";
import { type StreamName, STREAMS } from "../execution/outcome.ts";
import { readSlice, removeIfPresent, statOf } from "../files.ts";
import type { Stored } from "./excerpt.ts";
import { OrderWriter, type Segment, segmentsOf } from "./order.ts";
import { isFinished, type Run } from "./run.ts";

const CHUNK_BYTES = 128 * 1024;
/** Given back after a failed write, so that on a full disk the failure can still be recorded. */
const ROOM_FOR_THE_RECORD = 2 * 1024 * 1024;

export interface OutputWriter {
  /** Drops what is past the limit. Throws when the disk refuses, and drops that stream's rest. */
  write(stream: StreamName, bytes: Uint8Array, elapsed?: number): void;
  close(): void;
}

const PARTS = [...STREAMS, "order", "results"] as const;

/**
 * Output lives in `<id>.stdout` and `<id>.stderr`, created by the first byte. `run.bytes` says
 * how much of a file is valid. A reader holds its file open, so pruning cannot cut it short.
 */
export class OutputFiles {
  readonly #orders = new WeakMap<Run, number[]>();
  readonly #progress = new WeakMap<Run, Channel<void>>();

  constructor(readonly directory: string, readonly limit: number) {
    Deno.mkdirSync(directory, { recursive: true });
  }

  path(id: number, part: typeof PARTS[number]): string {
    return join(this.directory, `${id}.${part}`);
  }

  stored(run: Run, stream: StreamName): Stored {
    return { path: this.path(run.id, stream), bytes: run.bytes[stream] };
  }

  /** What the run has on disk. */
  pathsOf(run: Run): string[] {
    const has = { ...run.bytes, order: run.order === true, results: run.results };
    return PARTS.filter((part) => has[part]).map((part) => this.path(run.id, part));
  }

  /** It begins at each stream's start, and writes over what a worker had sent to an earlier server. */
  writer(run: Run, limit = this.limit): OutputWriter {
    const files: Partial<Record<StreamName, Deno.FsFile>> = {};
    const written = { stdout: 0, stderr: 0 };
    const broken = new Set<StreamName>();
    if (run.order === true) removeIfPresent(this.path(run.id, "order"));
    run.order = undefined;
    const order = new OrderWriter(run, () => this.#create(this.path(run.id, "order")));
    this.#orders.set(run, order.records);
    const markTruncated = (stream: StreamName): void => {
      if (!run.truncated.includes(stream)) run.truncated.push(stream);
    };
    return {
      write: (stream, bytes, elapsed) => {
        const kept = bytes.subarray(0, broken.has(stream) ? 0 : limit - written[stream]);
        if (kept.length < bytes.length) markTruncated(stream);
        if (kept.length === 0) return;
        try {
          const file = files[stream] ??= this.#create(
            this.path(run.id, stream),
            run.bytes[stream] === 0,
          );
          for (let done = 0; done < kept.length;) done += file.writeSync(kept.subarray(done));
          written[stream] += kept.length;
          run.bytes[stream] = Math.max(run.bytes[stream], written[stream]);
        } catch (error) {
          broken.add(stream);
          markTruncated(stream);
          run.bytes[stream] -= Math.min(ROOM_FOR_THE_RECORD, Math.floor(run.bytes[stream] / 2));
          files[stream]?.truncateSync(run.bytes[stream]);
          throw error;
        }
        order.note(stream, kept, written, elapsed);
        this.wakeFollowers(run);
      },
      close() {
        order.close();
        for (const file of Object.values(files)) file.close();
      },
    };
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
    if (!channel) this.#progress.set(run, channel = new Channel());
    return channel.next(signal);
  }

  /** To be called when a run finishes. */
  wakeFollowers(run: Run): void {
    this.#progress.get(run)?.emit();
  }

  /** For a run whose writer died: takes the sizes from disk. Returns the time of the last write. */
  measure(run: Run): number {
    if (statOf(this.path(run.id, "order"))) run.order = true;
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
    const path = this.path(run.id, stream);
    if (start >= end) return new Uint8Array();
    const size = statOf(path)?.size ?? 0;
    if (size < end) {
      throw new Failure("not-found", `The ${stream} of run ${run.id} is no longer stored`);
    }
    if (end - start <= CHUNK_BYTES) return readSlice(path, start, end - start);
    if (!isFinished(run) || size !== end) return this.read(run, stream, start, end);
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

  #create(path: string, truncate = true): Deno.FsFile {
    const options = { create: true, write: true, truncate };
    try {
      return Deno.openSync(path, options);
    } catch {
      // Someone may have cleared the directory away to make room.
      Deno.mkdirSync(this.directory, { recursive: true, mode: 0o700 });
      return Deno.openSync(path, options);
    }
  }
}
