import { Failure } from "./errors.ts";

/** A value in quotes, also the curly ones that word processors and phones put in. */
export const QUOTED: string = /"(?:\\.|[^"\\])*"|'[^']*'|[“„][^“”]*[“”]|‘[^‘’]*’/.source;

const WHOLLY_QUOTED = new RegExp(`^(?:${QUOTED})$`);
/** One item of a list with commas. */
export const LIST_ITEM = new RegExp(`\\s*(?:${QUOTED})\\s*(?=,|$)|[^,]+`, "g");

/** Without the quotes around it, if it has any. `\"` is a quote inside double quotes. */
export function unquote(text: string): string {
  if (!WHOLLY_QUOTED.test(text)) return text;
  return text.startsWith('"') ? text.slice(1, -1).replaceAll('\\"', '"') : text.slice(1, -1);
}

/** The items between commas, each of which may be quoted. Empty ones are left out. */
export function splitList(text: string): string[] {
  return (text.match(LIST_ITEM) ?? []).map((item) => unquote(item.trim())).filter(Boolean);
}

/** The words between spaces and any other `separators`. Quotes and braces hold a word, or part of one, together. */
export function splitWords(text: string, separators = ""): string[] {
  const word = new RegExp(`(?:${QUOTED}|\\{[^{}]*\\}|[^\\s${separators}"'“„‘])+|["'“„‘]`, "g");
  return (text.match(word) ?? []).map((written) => {
    if (/^["'“„‘]$/.test(written)) throw new Failure("bad-request", "a quote is not closed");
    return written.replace(new RegExp(QUOTED, "g"), unquote);
  });
}
