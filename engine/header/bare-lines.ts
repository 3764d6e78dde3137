import { quote } from "../base/text.ts";
import type { Problem } from "./problem.ts";

/** A mark that comments out its own line only, unlike `/*`, `#=`, `--[[` or CoffeeScript's `###`. */
const LINE_COMMENT = /^\s*(?:(#)(?!##(?!#))#*|(\/\/)[/!]*|(--)-*|(;);*|(%)%*)\s*$/;
const HEREDOC = /(?<!<)<<[-~]?\s*["'\\]?([A-Za-z_]\w*)/;

/** How text that is no code begins in a line of code, and what ends it. */
const ENCLOSURES: readonly [start: RegExp, end: string][] = [
  [/"""/, '"""'],
  [/'''/, "'''"],
  [/^\s*\/\*/, "*/"],
  [/^\s*<#/, "#>"],
  [/^\s*<!--/, "-->"],
  [/^\s*--\[=*\[/, "]]"],
  [/^\s*\{-/, "-}"],
  [/^\s*#=(?!=)/, "=#"],
  [/^\s*#\|/, "|#"],
  [/^\s*:\s+'/, "'"],
  [/^=begin\b/, "=end"],
  [/^=(pod|head\d)\b/, "=cut"],
];

/**
 * Warns of each line of a header that lacks the comment prefix of its opening tag. Webact reads
 * such a line all the same, but so does the interpreter. `opening` and `closing` are indexes.
 */
export function warningsOnBareLines(
  lines: readonly string[],
  opening: number,
  closing: number,
  prefix: string,
): Problem[] {
  const mark = LINE_COMMENT.exec(prefix)?.slice(1).find(Boolean);
  if (mark === undefined) return [];
  const message = `This line of the header does not start with ${quote(prefix.trim())}, ` +
    "so the interpreter takes it for code";
  const warnings = lines.slice(opening + 1, closing + 1).flatMap((line, offset): Problem[] =>
    line.trim() === "" || line.trimStart().startsWith(mark)
      ? []
      : [{ line: opening + offset + 2, message, warning: true }]
  );
  return warnings.length > 0 && endsOutsideCode(lines.slice(0, opening), mark) ? [] : warnings;
}

/** Whether a block comment, a docstring or a heredoc is open after these lines, or the code is over. */
function endsOutsideCode(lines: readonly string[], mark: string): boolean {
  let isEnd: ((line: string) => boolean) | undefined;
  for (const line of lines) {
    if (isEnd) {
      if (isEnd(line)) isEnd = undefined;
    } else if (/^(__END__|__DATA__|exit( \S+)?)\s*$/.test(line)) return true;
    else isEnd = enclosureOpenedBy(line, mark);
  }
  return isEnd !== undefined;
}

/** Gives the test for its last line. */
function enclosureOpenedBy(line: string, mark: string): ((line: string) => boolean) | undefined {
  const isComment = line.trimStart().startsWith(mark);
  const word = isComment ? undefined : HEREDOC.exec(line)?.[1];
  if (word) return (later) => later.trim() === word;
  for (const [start, end] of ENCLOSURES) {
    const found = start.exec(line);
    if (!found || (isComment && found.index > 0)) continue;
    if (!line.includes(end, found.index + found[0].length)) return (later) => later.includes(end);
  }
}
