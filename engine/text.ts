import { isUtf8 } from "node:buffer";
import { distance } from "fastest-levenshtein";

export type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "windows-1252";

/** Tells the encodings that editors save apart. Text that is not UTF-8 is taken as Windows-1252. */
export function detectEncoding(bytes: Uint8Array): Encoding {
  const [first, second, third, fourth] = bytes;
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  // Without a byte-order mark, UTF-16 shows as ASCII with every other byte zero.
  if (first && second === 0 && third && fourth === 0) return "utf-16le";
  if (first === 0 && second && third === 0 && fourth) return "utf-16be";
  return isUtf8(bytes) ? "utf-8" : "windows-1252";
}

/** The text of a file, without its byte-order mark and with LF line ends. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(detectEncoding(bytes)).decode(bytes).replace(/\r+\n|\r/g, "\n");
}

/** The candidate that `word` most resembles, ignoring case, `-`, `_` and spaces. */
export function nearest<Word extends string>(
  word: string,
  candidates: readonly Word[],
): { word: Word | undefined; distance: number } {
  const fold = (text: string): string => text.toLowerCase().replace(/[-_\s]/g, "");
  let best: { word: Word | undefined; distance: number } = { word: undefined, distance: Infinity };
  for (const candidate of candidates) {
    const edits = distance(fold(word), fold(candidate));
    if (edits < best.distance) best = { word: candidate, distance: edits };
  }
  return best;
}

/** Quotes a user's value for a message, cut to a readable length. */
export function quote(value: string): string {
  return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value);
}

export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
