import { Buffer, isUtf8 } from "node:buffer";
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
  const decode = (part: Uint8Array, encoding: Encoding): string =>
    new TextDecoder(encoding).decode(part);
  const encoding = detectEncoding(bytes);
  // One stray byte must not garble the lines that are good UTF-8.
  const text = encoding === "windows-1252"
    ? linesOf(bytes).map((line) => decode(line, isUtf8(line) ? "utf-8" : encoding)).join("\n")
    : decode(bytes, encoding);
  return text.replace(/\r+\n|\r/g, "\n");
}

/** The number of the first line that `decodeText` has to guess at; 0 if there is none. */
export function firstGuessedLine(bytes: Uint8Array): number {
  return detectEncoding(bytes) === "windows-1252"
    ? linesOf(bytes).findIndex((line) => !isUtf8(line)) + 1
    : 0;
}

function linesOf(bytes: Uint8Array): Uint8Array[] {
  return Buffer.from(bytes).toString("latin1").split("\n").map((line) =>
    Buffer.from(line, "latin1")
  );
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
