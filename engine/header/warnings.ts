import { QUOTED, splitWords } from "../base/quoting.ts";
import { quote } from "../base/text.ts";
import type { Word } from "./arguments.ts";
import type { Param } from "./param.ts";
import { parseParam } from "./param-declaration.ts";

const TILDE = /(^|[\s:=])~([a-z_][\w-]*\/|\/|$|(?=\s))/;
const EXPANSION = /\$(\(|\{?[A-Z_]{2,}\b)|`.+`/;

/** What a shell would have made more of. The value is never echoed. */
export function warningOnVariable(text: string): string | undefined {
  const written = text.replace(/^[^=]*=\s*/, "");
  // Quotes inside the outer ones need no escape here.
  const isQuoted = /^(["']).*\1$/s.test(written) && !/["']\s+\w+=["']/.test(written);
  const value = isQuoted ? "" : outsideQuotes(written);
  if (/\s[A-Za-z_]\w*=/.test(value)) {
    return "this sets one variable to all that follows the first =. Write an Env line for each, or quote the value if it is one";
  }
  if (TILDE.test(value)) return "~ is not expanded. Write the path out, or quote it to keep the ~";
  if (EXPANSION.test(value)) {
    return "variables and commands are not expanded. Write the value out, or quote it to keep it as it is";
  }
  return /\s#(\s|$)/.test(value)
    ? "the comment is part of the value. Move it to the description, or quote the value"
    : undefined;
}

export function warningOnParam(declaration: string): string | undefined {
  const { masked, checked } = parseParam(declaration);
  return !masked && !checked && /^\S+\s+\(?masked\)?$/i.test(declaration.replace(/^[^=]*=\s*/, ""))
    ? "this is a remark, so the value is not masked in the output. Write name=Password masked"
    : undefined;
}

export function warningOnResults(text: string): string | undefined {
  const directory = splitWords(text, ",").find((pattern) => /(\/\.?|^\.)$/.test(pattern));
  return directory &&
    `${quote(directory)} keeps nothing, since only files match. ` +
      `Write ${quote(`${directory.replace(/(?<=^|\/)\.$/, "")}**`)}`;
}

export function warningOnArguments(text: string): string | undefined {
  const bare = outsideQuotes(text);
  if (TILDE.test(bare) || EXPANSION.test(bare.replace(/\{[^{}]*\}/g, "{}"))) {
    return "~ and variables are not expanded. Write the value out, or quote the word to keep it as it is";
  }
  const [operator] = /(?<=^|\s)(\|\|?|&&|\d?>\S*|<)(?=\s|$)/.exec(bare) ?? [];
  return operator &&
    `no shell sees ${
      quote(operator)
    }, so the script gets it as an argument. Move it into the script, or quote it`;
}

/** A word without a value is left out, and a later one may then be taken for it. */
export function warningOnShift(
  words: readonly Word[],
  params: readonly Param[],
): string | undefined {
  const starts = words.map(([first = ""]) => typeof first === "string" ? first : first.text ?? "");
  const isNamed = (index: number): boolean => /^(-.|\w+=)/.test(starts[index] ?? "");
  const followsOption = (index: number): boolean =>
    words[index - 1]?.length === 1 && typeof words[index - 1]?.[0] === "string" &&
    /^--?[^-=][^=]*$/.test(starts[index - 1] ?? "");
  const lastByPlace = words.findLastIndex((_, index) => !isNamed(index) && !followsOption(index));

  for (const [index, word] of words.entries()) {
    const last = followsOption(index) ? words.length - 1 : lastByPlace;
    if (isNamed(index) || index >= last) continue;
    const optional = params.find(({ name, format, required, default: fallback }) =>
      !required && !fallback && format !== "Files" &&
      word.some((piece) =>
        typeof piece !== "string" && piece.name === name && piece.text === undefined
      )
    );
    if (!optional) continue;
    const option = starts[index - 1] ?? "";
    const joined = followsOption(index) && option.startsWith("--")
      ? `, or write ${option}={${optional.name}}`
      : "";
    return `when ${quote(optional.name)} is empty, its word is left out and the next takes its ` +
      `place. Add required or default= to its Param${joined}`;
  }
}

function outsideQuotes(text: string): string {
  return text.replace(new RegExp(QUOTED, "g"), "''");
}
