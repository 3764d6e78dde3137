import type { RunInput } from "../../execution/input.ts";
import type { Placeholder, Word } from "../../header/arguments.ts";
import { linesIn } from "../../header/param-check.ts";
import { takesFiles } from "../../header/param.ts";
import type { Bound } from "./bind.ts";
import { refusal } from "./given.ts";

/** The arguments that an `Arguments` line gives for these values. Throws a Failure that names the parameter. */
export function argumentsFor(
  words: readonly Word[],
  bound: ReadonlyMap<string, Bound>,
  input: RunInput,
): string[] {
  const args: string[] = [];
  let optionsEnded = false;
  for (const word of words) {
    // Empty where a piece has no value, and longer than one only for Files and Choices.
    let made = [""];
    for (const piece of word) {
      const texts = typeof piece === "string"
        ? [piece]
        : textsOf(piece, bound.get(piece.name), input);
      made = made.flatMap((start) => texts.map((text) => start + text));
    }
    const [first] = word;
    const source = typeof first === "object" && first.text === undefined
      ? bound.get(first.name)
      : undefined;
    const mayBeOption = source && made.some((text) => text.startsWith("-")) && !optionsEnded;
    if (mayBeOption && !isAuthorsOwn(source) && !isInvitedNumber(source, word, bound)) {
      throw refusal(
        source.param,
        "must not begin with -, which the script would take for an option",
      );
    }
    optionsEnded ||= word.length === 1 && first === "--";
    args.push(...made);
  }
  return args;
}

function textsOf(placeholder: Placeholder, bound: Bound | undefined, input: RunInput): string[] {
  if (!bound) return [];
  const { param, text, files } = bound;
  if (takesFiles(param)) return files.map(({ path, filename }) => input.link(path, filename));
  if (text === undefined) {
    throw refusal(param, "must be UTF-8 text of at most 64 KiB, to be an argument");
  }
  if (placeholder.text !== undefined) return text === "true" ? [placeholder.text] : [];
  if (param.format === "Choices") return linesIn(text);
  return text === "" ? [] : [text];
}

/** What a script lists is not: it may be the names of files that others made. */
function isAuthorsOwn({ param, text }: Bound): boolean {
  return param.choices !== undefined || text === param.default;
}

/** Only a negative `min` or `max` says that the script expects one: `kill -1` is no number. */
function isInvitedNumber({ param }: Bound, word: Word, bound: ReadonlyMap<string, Bound>): boolean {
  const { format, min = 0, max = 0 } = param;
  // A caller's text after the digits could still spell options.
  const hasFreeText = word.some((piece) => {
    const other = typeof piece === "string" ? undefined : bound.get(piece.name);
    return other && !other.param.choices && !["Number", "Boolean"].includes(other.param.format);
  });
  return format === "Number" && Math.min(min, max) < 0 && !hasFreeText;
}
