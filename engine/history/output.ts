import { join } from "node:path";
import { Failure } from "../errors.ts";
import { Channel } from "../events.ts";
import { type StreamName, STREAMS } from "../execution/outcome.ts";
import { readSlice, statOf } from "../files.ts";
import { isFinished, type Run } from "./run.ts";

const CHUNK_BYTES = 128 * 1024;
/** Given back after a failed write, so that on a full disk the failure can still be recorded. */
const ROOM_FOR_THE_RECORD = 2 * 1024 * 1024;

export interface OutputWriter {
  /** Drops what is past the limit. Throws when the disk refuses, and drops everything after. */
  write(bytes: Uint8Array): void;
  close(): void;
}

/**
 * Output lives in `<id>.stdout` and `<id>.stderr`, created by the first byte. `run.bytes` says
 * how much of a file is valid. A reader holds its file open, so pruning cannot cut it short.
 */
export class OutputFiles {
  readonly #progress = new WeakMap<Run, Channel<void>>();

  constructor(readonly directory: string, private readonly limit: number) {
    Deno.mkdirSync(directory, { recursive: true });
  }

  path(id: number, stream: StreamName): string {
    return join(this.directory, `${id}.${stream}`);
  }

  writer(run: Run, stream: StreamName): OutputWriter {
    let file: Deno.FsFile | undefined;
    let broken = false;
    const markTruncated = (): void => {
      if (!run.truncated.includes(stream)) run.truncated.push(stream);
    };
    return {
      write: (bytes) => {
        const kept = bytes.subarray(0, broken ? 0 : this.limit - run.bytes[stream]);
        if (kept.length < bytes.length) markTruncated();
        if (kept.length === 0) return;
        try {
          file ??= this.#create(this.path(run.id, stream));
          for (let done = 0; done < kept.length;) done += file.writeSync(kept.subarray(done));
          run.bytes[stream] += kept.length;
        } catch (error) {
          broken = true;
          markTruncated();
          run.bytes[stream] -= Math.min(ROOM_FOR_THE_RECORD, Math.floor(run.bytes[stream] / 2));
          file?.truncateSync(run.bytes[stream]);
          throw error;
        }
        this.wakeFollowers(run);
      },
      close: () => file?.close(),
    };
  }

  /** To be called when a run finishes. */
  wakeFollowers(run: Run): void {
    this.#progress.get(run)?.emit();
  }

  /** For a run whose writer died: takes the sizes from disk. Returns the time of the last write. */
  measure(run: Run): number {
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
            await this.#progressOf(run).next(cancelled.signal);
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

  #create(path: string): Deno.FsFile {
    const options = { create: true, write: true, truncate: true };
    try {
      return Deno.openSync(path, options);
    } catch {
      // Someone may have cleared the directory away to make room.
      Deno.mkdirSync(this.directory, { recursive: true, mode: 0o700 });
      return Deno.openSync(path, options);
    }
  }

  #progressOf(run: Run): Channel<void> {
    let channel = this.#progress.get(run);
    if (!channel) this.#progress.set(run, channel = new Channel());
    return channel;
  }
}
