import type { Line, Text } from "@codemirror/state";

/** Where a line is in the script's header. */
export interface HeaderPlace {
  /** What a line of this header starts with. */
  prefix: string;
  part: "opening" | "keys" | "description" | "closing";
}

/** By their numbers. Without keys, `lastKey` is `opening`; without that tag, `closing` is 0. */
interface HeaderLines {
  prefix: string;
  opening: number;
  lastKey: number;
  closing: number;
  last: number;
}

const HEADER_CHARACTERS = 64 * 1024;
/** Before the opening tag, these begin a comment that the following lines need not repeat. */
const BLOCK_START = /\/\*|"""|'''|<!--|<#|\[\[|\{-|\(\*|#[=|]|=begin|<</;

/** Undefined outside the header. One that is not closed yet goes on as far as its comment does. */
export function placeOf(doc: Text, { number }: Line): HeaderPlace | undefined {
  const header = headerOf(doc);
  if (!header || number < header.opening || number > header.last) return undefined;
  const { prefix, opening, lastKey, closing } = header;
  if (number === opening) return { prefix, part: "opening" };
  if (number === closing) return { prefix, part: "closing" };
  return { prefix, part: number <= lastKey + 1 ? "keys" : "description" };
}

/** Where a further key's line would be added. */
export function endOfKeys(doc: Text): { at: number; prefix: string } | undefined {
  const header = headerOf(doc);
  return header && { at: doc.line(header.lastKey).to, prefix: header.prefix };
}

function headerOf(doc: Text): HeaderLines | undefined {
  const lines = doc.sliceString(0, HEADER_CHARACTERS).split("\n");
  /** The number of the first such line after line `after`, or 0. */
  const find = (after: number, test: (text: string) => boolean): number =>
    lines.findIndex((text, index) => index >= after && test(text)) + 1;
  const opening = find(0, (text) => /<webact>/i.test(text) && !/<\/webact>/i.test(text));
  if (opening === 0) return undefined;
  const closing = find(opening, (text) => /<\/webact>/i.test(text));
  const first = lines[opening - 1]?.replace(/<webact>.*/is, "") ?? "";
  const prefix = BLOCK_START.test(first)
    ? /^(\W*)<\/webact>/i.exec(lines[closing - 1] ?? "")?.[1] ?? ""
    : first;
  const lastOf = (test: (text: string) => boolean): number =>
    (find(opening, (text) => !test(text)) || lines.length + 1) - 1;
  return {
    prefix,
    opening,
    closing,
    last: closing || lastOf((text) => text.startsWith(prefix.trimEnd())),
    lastKey: lastOf((text) => /^[a-z][\w-]*\s*:/i.test(text.slice(prefixLength(text, prefix)))),
  };
}

/** How much of `text` is the prefix, if it has it, and the spaces around that. */
export function prefixLength(text: string, prefix: string): number {
  const unindented = text.trimStart();
  const mark = prefix.trim();
  const rest = unindented.startsWith(mark) ? unindented.slice(mark.length) : unindented;
  return text.length - rest.trimStart().length;
}
