import { slipsBetween } from "../base/text.ts";
import { warningsOnBareLines } from "./bare-lines.ts";
import { asItLooks } from "./lookalikes.ts";
import type { Problem } from "./problem.ts";

export interface BlockLine {
  number: number;
  text: string;
}

export interface HeaderBlock {
  /** Between the tags, without the comment prefix. */
  lines: BlockLine[];
  /** The comment lines that touch the tags from outside. */
  neighbours: BlockLine[];
  /** Leaves it unclear where the header is, and so what it says. */
  fault?: Problem;
  warnings?: Problem[];
}

const OPENING = /<webact>/i;
const CLOSING = /<\/webact>/i;

/** Undefined if the text, which has LF line ends, has no header. */
export function findHeaderBlock(text: string): HeaderBlock | undefined {
  const lines = text.split("\n");
  const faulty = (index: number, message: string): HeaderBlock | undefined =>
    index < 0 ? undefined : { lines: [], neighbours: [], fault: { line: index + 1, message } };
  const opening = lines.findIndex((line) => OPENING.test(line) && !isMention(line));
  const closing = lines.findIndex((line, index) =>
    index > opening && CLOSING.test(line) && !isMention(line)
  );
  const [openingLine, closingLine] = [lines[opening], lines[closing]];
  if (openingLine === undefined) {
    return faulty(closing, "</webact> closes a header that no <webact> opened") ??
      faulty(lines.findIndex(isSlippedTag), "Write the header's tags as <webact> and </webact>");
  }
  if (closingLine === undefined) {
    return faulty(opening, "The header is not closed by a line with </webact> in the first 64 KiB");
  }

  const prefix = openingLine.slice(0, openingLine.search(OPENING));
  const closingPrefix = closingLine.slice(0, closingLine.search(CLOSING));
  // After a slip before the opening tag, the other lines still show the comment prefix.
  const mark = closingPrefix.trim();
  const inside = lines.slice(opening + 1, closing);
  const slipped = mark !== prefix.trim() && mark !== "" && inside[0]?.trimStart().startsWith(mark);
  const prefixes = slipped ? [closingPrefix, prefix] : [prefix];
  const lineAt = (index: number): BlockLine => ({
    number: index + 1,
    text: withoutPrefix(lines[index] ?? "", prefixes),
  });
  // Text that shares a line with a tag is kept, so that a key there is not silently lost.
  const beside = (index: number, text: string): BlockLine[] =>
    /\p{L}/u.test(text) ? [{ number: index + 1, text }] : [];
  const second = secondBlockAfter(closing, lines, prefix);
  return {
    lines: [
      ...beside(opening, openingLine.slice(prefix.length + "<webact>".length)),
      ...inside.map((_, offset) => lineAt(opening + 1 + offset)),
      ...beside(closing, withoutPrefix(closingPrefix, prefixes)),
    ],
    neighbours: [
      ...[opening - 1, closing + 1].filter((index) => isComment(lines[index] ?? "", prefix))
        .map(lineAt),
      ...beside(closing, closingLine.slice(closingPrefix.length + "</webact>".length)),
    ],
    fault: faulty(second, "Only the first <webact> block counts: move these lines into it")?.fault,
    warnings: warningsOnBareLines(lines, opening, closing, prefix),
  };
}

/** A line with both tags only talks about headers, unless it tries to be one. */
function isMention(line: string): boolean {
  return OPENING.test(line) && CLOSING.test(line) &&
    !/<webact>\s*(\w+\s*:|access |enabled )/i.test(line);
}

/** A line such as `# <webcat>`, `# < webact >` or `# [/webact]`. */
function isSlippedTag(line: string): boolean {
  if (line.length > 40 || !/[>\]＞]\W*$/.test(line)) return false;
  const [, word] = /^[^a-z<[]*(?:<|\[\/)([^>\]]*)[>\]][^a-z]*$/.exec(asItLooks(line)) ?? [];
  return word !== undefined && slipsBetween(word.replace(/[^a-z?]/g, ""), "webact") <= 1;
}

/** The index of a tag that follows the header before any code, or -1. Code may write headers. */
function secondBlockAfter(closing: number, lines: readonly string[], prefix: string): number {
  for (let index = closing + 1; index < lines.length; index++) {
    const line = lines[index] ?? "";
    const comment = isComment(line, prefix);
    const [, before] = /^(.*?)<\/?webact>(\W*|\s*\w+\s*:.*)$/i.exec(line.slice(0, 200)) ?? [];
    if (before !== undefined && !/\p{L}/u.test(withoutPrefix(before, [prefix]))) return index;
    if (isSlippedTag(line)) return index;
    if (!comment && /[\p{L}\d]/u.test(line)) break;
  }
  return -1;
}

function isComment(line: string, prefix: string): boolean {
  const mark = prefix.trim();
  return /^\s*(#|\/[/*]|\*|--|;)/.test(line) || (mark !== "" && line.trimStart().startsWith(mark));
}

function withoutPrefix(line: string, prefixes: readonly string[]): string {
  const whole = prefixes.find((prefix) => line.startsWith(prefix));
  if (whole !== undefined) return line.slice(whole.length);
  // Editors strip the trailing space of an otherwise empty comment line.
  const unindented = line.trimStart();
  const mark = prefixes.map((prefix) => prefix.trim())
    .find((mark) => mark !== "" && unindented.startsWith(mark));
  return mark === undefined ? line : unindented.slice(mark.length);
}
