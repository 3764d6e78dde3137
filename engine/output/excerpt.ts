import { Buffer } from "node:buffer";
import { formatSize } from "../base/units.ts";
import type { Stored } from "./output.ts";

// CSI sequences such as colours, OSC sequences such as links, and character set switches.
// deno-lint-ignore no-control-regex
const ESCAPES = /\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[ -/]*[0-~])/g;

/** Colours and progress bars leave little text, so up to this much more is read to fill a budget. */
const REACH = 1024 * 1024;
const LISTING_REACH = 16 * 1024;
const PADDING_BYTES = 8 * 1024;
/** An escape sequence that a cut goes through ends within this. */
const CUT_BYTES = 256;

/** A stream as plain text of about `budget` bytes at most: whole, or its start and end. */
export function startAndEnd(stored: Stored, budget: number, between?: string): string {
  const { size } = stored;
  if (size === 0) return "";
  const end = endOf(stored, budget, REACH);
  const fits = end.text.length <= budget;
  if (end.from === 0 && fits) return end.text.toString();
  const half = Math.floor(budget / 2);
  const notice = between ??
    `[… output cut: this is the start and the end of ${formatSize(size)} …]`;
  const start = startOf(stored, half, fits ? end.from : size);
  return `${start}\n\n${notice}\n\n${lastOf(end.text, half)}`;
}

/** The end of a stream as plain text of at most `budget` bytes. */
export function tail(stored: Stored, budget: number, reach = REACH): string {
  return stored.size === 0 ? "" : lastOf(endOf(stored, budget, reach).text, budget);
}

/** The text from some byte on, which is over `budget` unless the stream or `reach` ends first. */
function endOf(
  { size, read }: Stored,
  budget: number,
  reach: number,
): { text: Buffer; from: number } {
  for (let length = budget + 2 * CUT_BYTES;; length = Math.min(4 * length, budget + reach)) {
    const from = Math.max(0, size - length);
    const bytes = read(from, size - from);
    const text = Buffer.from(plainText(from > 0 ? afterCut(bytes) : bytes));
    const isAll = from === 0 || length >= budget + reach || isPadding(bytes);
    if (isAll || text.length > budget) return { text, from };
  }
}

function startOf({ read }: Stored, budget: number, limit: number): string {
  for (let length = budget + CUT_BYTES;; length = Math.min(4 * length, budget + REACH)) {
    const bytes = read(0, Math.min(length, limit));
    const text = Buffer.from(plainText(bytes));
    const isAll = length >= Math.min(limit, budget + REACH) || isPadding(bytes);
    if (!isAll && text.length <= budget) continue;
    return text.toString("utf8", 0, budget).replace(/\uFFFD$/, "");
  }
}

/** As in an archive or a disk image, where there is no text to reach for. */
function isPadding(bytes: Uint8Array): boolean {
  return bytes.length >= PADDING_BYTES && bytes.every((byte) => byte === 0);
}

/** Drops what may be the rest of a character or of an escape sequence. */
function afterCut(bytes: Uint8Array): Uint8Array {
  const control = bytes.subarray(0, CUT_BYTES).findIndex((byte) => byte < 0x20);
  return fromCharacter(bytes, control < 0 ? CUT_BYTES : control);
}

function lastOf(text: Buffer, budget: number): string {
  return Buffer.from(fromCharacter(text, Math.max(0, text.length - budget))).toString();
}

function fromCharacter(bytes: Uint8Array, from: number): Uint8Array {
  let start = from;
  while (start < from + 3 && isContinuation(bytes[start])) start++;
  return bytes.subarray(start);
}

export function isContinuation(byte = 0): boolean {
  return (byte & 0xc0) === 0x80;
}

/** What a terminal would leave on the screen: no colours, and progress bars at their last state. */
export function plainText(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes)
    .replace(ESCAPES, "")
    .replace(/[^\P{Cc}\n\r\t]+/gu, "")
    .split("\n")
    .map((line) => line.split("\r").findLast(Boolean) ?? "")
    .join("\n");
}

/** The last line that says something, cut to a length that fits a listing. */
export function lastLine(stored: Stored): string | undefined {
  return tail(stored, 2048, LISTING_REACH).split("\n").map((line) => line.trim()).findLast(Boolean)
    ?.slice(0, 300);
}

/** At most `length` characters of a line, which include the one at `index`. */
export function around(line: string, index: number, length: number): string {
  const start = Math.max(0, Math.min(index - Math.floor(length / 4), line.length - length));
  const [before, after] = [start > 0 ? "…" : "", start + length < line.length ? "…" : ""];
  return before + line.slice(start, start + length).toWellFormed() + after;
}
