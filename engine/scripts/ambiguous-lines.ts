import type { Header } from "../header/fields.ts";
import type { Problem } from "../header/problem.ts";
import type { KnownCallers } from "./unknown-callers.ts";

export interface KnownNames {
  /** Undefined where the config is not known. */
  secrets: ReadonlyMap<string, string> | undefined;
  callers?: KnownCallers;
}

/** A line that could be prose is a key in doubt if it names what the config has, or what a sign-on could bring. */
export function ambiguousLinesIn(
  { maybeMeant }: Header,
  { secrets, callers }: KnownNames,
): Problem[] {
  return maybeMeant.filter(({ names, words, isList }) =>
    names === "secrets"
      ? words.some((word) => secrets?.has(word))
      : words.some((word) => callers?.names.includes(word)) || (isList && callers?.hasOtherNames)
  ).map(({ key, line }) => ({
    line,
    message: `${key}: this line has no effect, yet may be meant as the key. ` +
      "Write it as the key, or reword it. It will not run",
  }));
}
