import { Buffer } from "node:buffer";
import { sleep } from "../base/clock.ts";
import type { StreamName } from "../execution/outcome.ts";
import { around, plainText } from "./excerpt.ts";
import type { Stored } from "./output.ts";

export interface ErrorLine {
  stream: StreamName;
  /** Of the line's first byte in its stream. */
  offset: number;
  text: string;
  /** Nothing reads like an error, so this is merely the last line. */
  guessed: boolean;
}

/** Of each stream's end. */
const SEARCHED_BYTES = 16 * 1024 * 1024;
const BLOCK_BYTES = 256 * 1024;
const MAX_CHARACTERS = 500;

const FATAL = /\b(?:fatal|panic(?:ked)?|critical)\b/i;
const ERROR =
  /(?<!\b(?:0|no) )(?:(?:error|exception)\b(?![./]\w)|\b(?:failed|cannot|denied|refused|not found|no such)\b)/i;
/** Ordinary output speaks of errors too, so there a line has to shout it or begin with it. */
const LOUD = /\b(?:FATAL|ERROR|FAILED)\b|^\W*(?:[Ff]atal|[Ee]rror|panic):/m;
const ANYTHING = /\S/;

/** Where to look, and for what, the surest first. */
const SIGNS: [StreamName, RegExp][] = [
  ["stderr", FATAL],
  ["stderr", ERROR],
  ["stdout", LOUD],
  ["stderr", ANYTHING],
  ["stdout", ANYTHING],
];

/** The line that most likely says why a run failed: the last one with the surest sign. */
export async function errorLineOf(
  streams: Partial<Record<StreamName, Stored>>,
): Promise<ErrorLine | undefined> {
  for (const [stream, sign] of SIGNS) {
    const found = streams[stream] && await lastLineWith(sign, streams[stream]);
    if (found) return { stream, ...found, guessed: sign === ANYTHING };
  }
}

async function lastLineWith(
  sign: RegExp,
  { size, read }: Stored,
): Promise<Pick<ErrorLine, "offset" | "text"> | undefined> {
  for (let end = size; end > Math.max(0, size - SEARCHED_BYTES); await sleep(0)) {
    const from = Math.max(0, end - BLOCK_BYTES);
    const block = Buffer.from(read(from, end - from));
    // A line that the block's start cuts is left for the next block, unless it fills this one.
    const skipped = from > 0 ? block.subarray(0, -1).indexOf("\n") + 1 : 0;
    end = from + skipped;
    const bytes = block.subarray(skipped);
    const plain = bytes.includes(0) ? "" : plainText(bytes);
    if (!sign.test(plain)) continue;
    const lines = plain.split("\n");
    const index = lines.findLastIndex((line) => sign.test(line));
    let start = 0;
    for (let line = 0; line < index; line++) start = bytes.indexOf("\n", start) + 1;
    const text = lines[index]?.trim();
    if (text) return { offset: end + start, text: around(text, text.search(sign), MAX_CHARACTERS) };
  }
}
