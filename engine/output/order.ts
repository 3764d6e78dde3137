import { type StreamName, STREAMS } from "../execution/outcome.ts";
import type { Run } from "../run.ts";

/** A stretch of one stream, in the order of arrival. */
export interface Segment {
  stream: StreamName;
  /** Epoch milliseconds. */
  time: number;
  /** Where it lies in its stream. */
  start: number;
  length: number;
}

/** A record is two 32-bit numbers: milliseconds since the start, and twice the length plus 1 for stderr. */
const RECORD_BYTES = 8;
const MAX_LENGTH = 2 ** 30;
/** This many stay in the run's row; more go to a file. */
const RECORDS_IN_ROW = 16;
const FREE_RECORDS = 4000;
const MAX_RECORDS = 500_000;
const SHARE_OF_OUTPUT = 0.05;
/** What one stream writes within this time shares a record. */
const SAME_MOMENT_MILLISECONDS = 50;
/** A chunk this large ends where some buffer did, not where its writer paused. */
const CUT_BY_BUFFER = 1024;

/** Notes in which order and when a run's bytes arrive. Past its room, it notes that more coarsely. */
export class OrderWriter {
  readonly records: number[] = [];
  readonly #noted = { stdout: 0, stderr: 0 };
  #file: Deno.FsFile | undefined;
  #saved = 0;

  constructor(private readonly run: Run, private readonly createFile: () => Deno.FsFile) {}

  /** `bytes` counts what has been written, `chunk` included. `elapsed` is since the run's start. */
  note(stream: StreamName, chunk: Uint8Array, bytes: Run["bytes"], elapsed?: number): void {
    const count = this.records.length / 2;
    const room = FREE_RECORDS + (bytes.stdout + bytes.stderr) * SHARE_OF_OUTPUT / RECORD_BYTES;
    if (count >= Math.min(room, MAX_RECORDS)) return;
    // The rest of a line that was cut waits, so that the other stream does not land inside it.
    const lineEnd = chunk.length >= CUT_BY_BUFFER
      ? chunk.subarray(-CUT_BY_BUFFER).lastIndexOf(10)
      : -1;
    this.#add(stream, bytes[stream] - (lineEnd < 0 ? 0 : CUT_BY_BUFFER - lineEnd - 1), elapsed);
    // The last record may still grow.
    if (count > RECORDS_IN_ROW) this.#save(this.records.length - 2);
  }

  close(): void {
    for (const stream of STREAMS) this.#add(stream, this.run.bytes[stream], 0);
    if (this.records.length > 2 * RECORDS_IN_ROW) this.#save(this.records.length);
    else if (this.records.length > 0) this.run.order = this.records;
    this.#file?.close();
  }

  #add(stream: StreamName, end: number, elapsed = Date.now() - (this.run.startedAt ?? 0)): void {
    const { records } = this;
    const length = Math.min(end - this.#noted[stream], MAX_LENGTH);
    if (length <= 0) return;
    this.#noted[stream] += length;
    const [lastTime = 0, last = 0] = records.slice(-2);
    const time = Math.min(Math.max(lastTime, elapsed), 2 ** 32 - 1);
    const flag = Number(stream === "stderr");
    const goesOn = last > 0 && last % 2 === flag && time - lastTime < SAME_MOMENT_MILLISECONDS;
    if (goesOn && last / 2 + length < MAX_LENGTH) records[records.length - 1] = last + 2 * length;
    else records.push(time, 2 * length + flag);
  }

  #save(end: number): void {
    if (end <= this.#saved) return;
    try {
      this.#file ??= this.createFile();
      this.run.order = true;
      const bytes = new Uint8Array(Uint32Array.from(this.records.slice(this.#saved, end)).buffer);
      this.#file.seekSync(this.#saved * 4, Deno.SeekMode.Start);
      if (this.#file.writeSync(bytes) === bytes.length) this.#saved = end;
    } catch {
      // The output is whole without it, as stdout and then stderr.
    }
  }
}

/** All of the run's bytes. What the records do not cover comes last, stdout first. */
export function segmentsOf(run: Run, records: ArrayLike<number>): Segment[] {
  const segments: Segment[] = [];
  const covered = { stdout: 0, stderr: 0 };
  let time = run.startedAt ?? run.createdAt;
  const add = (stream: StreamName, wanted: number): void => {
    const length = Math.min(wanted, run.bytes[stream] - covered[stream]);
    if (length <= 0) return;
    segments.push({ stream, time, start: covered[stream], length });
    covered[stream] += length;
  };
  for (let at = 0; at + 1 < records.length; at += 2) {
    const packed = records[at + 1] ?? 0;
    time = (run.startedAt ?? 0) + (records[at] ?? 0);
    add(packed % 2 ? "stderr" : "stdout", Math.floor(packed / 2));
  }
  for (const stream of STREAMS) add(stream, Infinity);
  return segments;
}
