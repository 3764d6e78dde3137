import { type StreamName, STREAMS } from "../execution/outcome.ts";
import type { Run } from "../run.ts";
import { type ErrorLine, errorLineOf } from "./error-line.ts";
import { isContinuation, lastLine } from "./excerpt.ts";
import type { LogEntry } from "./log-lines.ts";
import { LogReader, streamDecoders } from "./log-reader.ts";
import { findInLog, type Found } from "./log-search.ts";
import type { Segment } from "./order.ts";
import type { OutputFiles, Stored } from "./output.ts";

/** Without any of these, the log's end. Offsets count the log's bytes. */
export interface WindowRequest {
  stream?: StreamName;
  start?: number;
  end?: number;
  line?: number;
  /** With `match`, which counts from 1. */
  q?: string;
  match?: number;
  /** In place of `match`: the occurrence of `q` in or after this text. */
  near?: string;
  /** The place of the line that most likely says what went wrong. */
  error?: boolean;
}

/** A stretch of a log, small enough for a page to lay out without stalling. */
export interface LogWindow {
  start: number;
  end: number;
  size: number;
  /** Null where counting would take long. */
  firstLine: number | null;
  /** The line that was asked for or found. */
  line: number | null;
  matches: number | null;
  /** Which of them was found. */
  match?: number;
  /** What `line` says, and stderr's last line where that is another. */
  error?: Omit<ErrorLine, "offset"> & { last?: string };
  /** Each may hold many lines. */
  pieces: LogEntry[];
}

interface Place {
  offset: number;
  line: number;
}

const MAX_BYTES = 256 * 1024;
const MAX_LINES = 1000;
/** Shown before what was looked for. */
const CONTEXT = { bytes: 16 * 1024, lines: 100 };
const MAX_COUNTED = 256 * 1024 * 1024;
const LINE_FEED = 10;
const BEGINNING: Place = { offset: 0, line: 1 };

/** Where a running run's last window began, so that following it counts only the new lines. */
const lastPlaces = new WeakMap<Run, Place & { stream?: StreamName }>();

export async function logWindow(
  output: OutputFiles,
  run: Run,
  request: WindowRequest,
): Promise<LogWindow> {
  const { stream, q, line } = request;
  const streams = stream ? [stream] : STREAMS;
  output.requireWhole(run, streams);
  const segments = output.segments(run).filter((segment) => !stream || segment.stream === stream);
  const log = new LogReader(output, run, segments);
  const found = q ? await search(log, q, request) : undefined;
  const stored = Object.fromEntries(
    (request.error && !q ? streams : []).map((name) => [name, output.stored(run, name)]),
  );
  const error = await errorLineOf(stored);
  const offset = error ? offsetIn(segments, error) : found?.offset;
  const target = offset === undefined
    ? line ? await walk(log, BEGINNING, { line }) : undefined
    : await walk(log, BEGINNING, { offset });

  const from = target ? startBefore(log, target.offset, CONTEXT) : request.start;
  const lastByte = Math.min(request.end ?? Infinity, log.size);
  const start = Math.min(
    from ?? startBefore(log, lastByte, { bytes: MAX_BYTES, lines: MAX_LINES }),
    log.size,
  );
  const end = from === undefined ? lastByte : endAfter(log, start);

  const last = lastPlaces.get(run);
  const known = last && last.stream === stream && last.offset <= start ? last : BEGINNING;
  const first = target
    ? { offset: start, line: target.line - lineFeedsIn(log.bytes(start, target.offset)) }
    : start - known.offset <= MAX_COUNTED
    ? await walk(log, known, { offset: start })
    : undefined;
  if (first) lastPlaces.set(run, { ...first, stream });

  const decoders = streamDecoders();
  const pieces = log.read(start, end).map(({ stream, time, bytes }) => ({
    time: new Date(time).toISOString(),
    stream,
    text: decoders[stream].decode(bytes, { stream: true }),
  })).toArray();
  return {
    start,
    end,
    size: log.size,
    firstLine: first?.line ?? null,
    line: target?.line ?? null,
    matches: found?.count ?? null,
    match: found?.match,
    error: error && described(error, stored.stderr),
    pieces,
  };
}

function described(
  { stream, text, guessed }: ErrorLine,
  stderr: Stored | undefined,
): LogWindow["error"] {
  const last = stderr && lastLine(stderr);
  return { stream, text, guessed, last: last && !text.startsWith(last) ? last : undefined };
}

/** Goes on from a known place to an offset, to the start of a line, or else to the last line. */
async function walk(log: LogReader, from: Place, goal: Partial<Place>): Promise<Place> {
  const place = { ...from };
  let base = from.offset;
  for await (const { bytes } of log.scan(base, goal.offset ?? log.size - 1)) {
    for (let at = 0; place.line !== goal.line && (at = bytes.indexOf(LINE_FEED, at) + 1) > 0;) {
      place.line++;
      place.offset = base + at;
    }
    if (place.line === goal.line) break;
    base += bytes.length;
  }
  return { ...place, ...goal.offset !== undefined && { offset: goal.offset } };
}

async function search(log: LogReader, q: string, { match, near }: WindowRequest): Promise<Found> {
  const offset = near ? (await findInLog(log, near, {})).offset : undefined;
  return findInLog(log, q, { match, offset });
}

/** Where in the log a stream's byte is. */
function offsetIn(segments: Segment[], { stream, offset }: ErrorLine): number {
  let before = 0;
  for (const { stream: own, start, length } of segments) {
    if (own === stream && offset < start + length) return before + offset - start;
    before += length;
  }
  return before;
}

/** As far back from `end` as is allowed, to the start of a line if there is one nearby. */
function startBefore(log: LogReader, end: number, most: { bytes: number; lines: number }): number {
  const floor = Math.max(0, end - most.bytes);
  const bytes = log.bytes(floor, end);
  let cut = bytes.length;
  for (let lines = 0; cut > 0; cut--) {
    if (bytes[cut - 1] === LINE_FEED && ++lines > most.lines) break;
  }
  if (cut === 0 && floor > 0) {
    cut = bytes.subarray(0, 1024).indexOf(LINE_FEED) + 1;
    while (cut < 4 && isContinuation(bytes[cut])) cut++;
  }
  return floor + cut;
}

/** As far on from `start` as is allowed, to the end of a line or at least of a character. */
function endAfter(log: LogReader, start: number): number {
  const bytes = log.bytes(start, start + MAX_BYTES);
  let cut = 0;
  for (let lines = 0; cut < bytes.length && lines < MAX_LINES; cut++) {
    if (bytes[cut] === LINE_FEED) lines++;
  }
  if (cut >= MAX_BYTES) {
    const lineEnd = bytes.lastIndexOf(LINE_FEED) + 1;
    cut = lineEnd > cut - 1024 ? lineEnd : cut - 1;
    while (cut > MAX_BYTES - 4 && isContinuation(bytes[cut])) cut--;
  }
  return start + cut;
}

function lineFeedsIn(bytes: Uint8Array): number {
  return bytes.filter((byte) => byte === LINE_FEED).length;
}
