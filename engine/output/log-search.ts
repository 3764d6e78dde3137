import { Buffer } from "node:buffer";
import type { LogReader } from "./log-reader.ts";

/** Colours, links and character sets. Each has one reading, or the 0 of a reset could pass for text. */
const ESCAPE = String.raw`\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[ -/]+[0-~])`;
/** A match with the escape sequences in it is no longer than this. */
const REACH_BYTES = 16 * 1024;
const BATCH_BYTES = 256 * 1024;

export interface Found {
  count: number;
  /** Which occurrence `offset` is, from 1. */
  match?: number;
  offset?: number;
}

/**
 * Counts the text's occurrences, in any letter case and across colour codes. Gives the first that
 * is as late as `wanted` in both number and offset, or else the last.
 */
export async function findInLog(
  log: LogReader,
  text: string,
  wanted: { match?: number; offset?: number },
): Promise<Found> {
  const pattern = patternOf(text);
  const found: Found = { count: 0 };
  let [base, haystack, isSettled] = [0, "", false];
  const searchUpTo = (limit: number): void => {
    let searched = limit;
    for (const { index, 0: whole, 1: occurrence } of haystack.matchAll(pattern)) {
      if (index >= limit) break;
      searched = Math.max(searched, index + whole.length);
      if (occurrence === undefined) continue;
      found.count++;
      if (isSettled) continue;
      [found.match, found.offset] = [found.count, base + index];
      isSettled = found.match >= (wanted.match ?? 1) && found.offset >= (wanted.offset ?? 0);
    }
    haystack = haystack.slice(searched);
    base += searched;
  };
  for await (const { bytes } of log.scan(0, log.size)) {
    // One character a byte, so that a match's index is its offset.
    haystack += Buffer.from(bytes).toString("latin1");
    if (haystack.length >= BATCH_BYTES) searchUpTo(haystack.length - REACH_BYTES);
  }
  searchUpTo(haystack.length);
  return found;
}

/** Its group is the text. It matches escape sequences too, so that nothing is found inside one. */
function patternOf(text: string): RegExp {
  const asBytes = (text: string): string => RegExp.escape(Buffer.from(text).toString("latin1"));
  const inAnyCase = (letter: string): string => {
    const forms = new Set([letter, letter.toLowerCase(), letter.toUpperCase()]);
    return `(?:${[...forms].map(asBytes).join("|")})`;
  };
  const letters = [...text].map(inAnyCase).join(`(?:${ESCAPE}){0,16}`);
  return new RegExp(`(${letters})|${ESCAPE}`, "g");
}
