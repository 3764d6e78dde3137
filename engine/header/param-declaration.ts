import { QUOTED, splitList, unquote } from "../base/quoting.ts";
import { nearest, quote } from "../base/text.ts";
import { parsePath } from "./filter.ts";
import {
  isDateFormat,
  optionsOf,
  ORIGINAL_FORMATS,
  type Param,
  PARAM_FORMATS,
  type ParamFormat,
} from "./param.ts";
import { checkValue } from "./param-check.ts";
import { BadValue } from "./problem.ts";

const MAX_LENGTH = 16 * 1024;
/** Without `choices`, which a remark after one of the original's formats may hold. */
const VALUED_OPTIONS = ["default", "min", "max", "pattern", "from", "label", "help"];
/** Words that a remark or a sentence may hold as well, so they are formats only after a name. */
const COMMON_WORDS: readonly ParamFormat[] = ["Choices", "Date", "DateTime"];
const oneOf = (formats: readonly string[]): string => `(${formats.join("|")})(?![\\p{L}\\d])(.*)$`;
const NAMED = new RegExp(`^([^=]*)=\\s*${oneOf(PARAM_FORMATS)}`, "isu");
const UNNAMED = new RegExp(
  `^()${oneOf(PARAM_FORMATS.filter((format) => !COMMON_WORDS.includes(format)))}`,
  "isu",
);
/** The list ends at the first bracket outside quotes that a separator follows. */
const CHOICES = new RegExp(
  `^\\s*\\((?:(\\s*(?:(?:${QUOTED})[\\s,]*)+)|(.*?))\\)(?=[\\s,;]|$)(.*)$`,
  "s",
);
const OPTION = optionBefore(VALUED_OPTIONS);
const OPTION_OF_LISTED = optionBefore([...VALUED_OPTIONS, "choices"]);

/** A comma or semicolon after a bare value separates it from what follows, unless it is all of it. */
function optionBefore(keys: readonly string[]): RegExp {
  const next = `(?:required|masked)(?=[\\s,;]|$)|(?:${keys.join("|")})=`;
  return new RegExp(
    `([^\\s=,;]+)(?:=(${QUOTED}|\\S+?(?=[,;](?:\\s|${next}))|\\S*))?(?:[\\s,;]+|$)`,
    "iy",
  );
}

/** Reads `name=Format option…`. After one of the original's formats, a remark may stand instead. */
export function parseParam(declaration: string): Param {
  if (declaration.length > MAX_LENGTH) throw new BadValue("the line is longer than 16 KiB");
  const { name, format, tail } = split(declaration);
  if (!format) {
    const formats = PARAM_FORMATS.join(", ").replace(/Choices?/g, "$&(a,b)");
    throw new BadValue(`write name=Format, with one of ${formats}`);
  }
  const param: Param = { name, format, checked: !isHint(format, tail), required: false };
  if (!param.checked) return param;
  if (name === "") throw new BadValue(`it needs a name to be checked, as in value=${format}`);

  const [, quotedChoices, choices = quotedChoices, options = tail] = CHOICES.exec(tail) ?? [];
  const hasChoices = format === "Choice" || format === "Choices";
  if (hasChoices && choices !== undefined) {
    // With no comma in the list, its author chose another separator.
    const list = choices.includes(",") || quotedChoices ? choices : choices.replace(/[|;]/g, ",");
    param.choices = [...new Set(splitList(list.replace(/^\[(.*)\]$/, "$1")))];
  } else if (choices !== undefined) {
    throw new BadValue(`only Choice takes brackets; after ${format}, write a remark as help="…"`);
  }
  const written = options.replace(/^[\s,;]+/, "");
  if (hasChoices && !param.choices?.length && !/(^|[\s,;])choices=/i.test(written)) {
    throw new BadValue(`list the choices, as in ${format}(a,b,c), or add choices=SCRIPT`);
  }
  applyOptions(param, written, hasChoices && !param.choices ? OPTION_OF_LISTED : OPTION);
  if (hasChoices && !param.choices?.length && !param.choicesFrom) {
    throw new BadValue("choices= needs the name of a script");
  }
  if (format === "Choices") settleCounts(param);
  settleDefault(param);
  return param;
}

/** Whether a declaration, right or wrong, is meant to check what callers send. */
export function asksForChecks(declaration: string): boolean {
  const text = declaration.slice(0, MAX_LENGTH);
  const { name, format, tail } = split(text);
  // A script with `day=Date (any format)` runs, with a problem, as with any unknown format.
  if (format && !isDateFormat(format)) {
    return !isHint(format, tail) && (name !== "" || !/^\s+\w+\s+\w+\b(?!=)/.test(tail));
  }
  const [, word = "", rest = ""] =
    /^(?:[^=]*=|[\w-]+:?\s(?=\w+(?:$|\()))?\s*(\w*)(.*)$/s.exec(text) ??
      [];
  return nearest(word, ["Number", "Boolean", "Choice"]).distance <= 2 &&
      !/^\s+\w+\s+\w/.test(rest) ||
    namesAnOption(text) || (text.includes("=") && startsWithOption(rest));
}

/** Whether text is meant as a declaration, and is not prose about a parameter. */
export function looksLikeDeclaration(text: string): boolean {
  const { name, format, tail } = split(text.slice(0, MAX_LENGTH));
  return format ? name !== "" || tail === "" : /^[\w -]+=/.test(text) && asksForChecks(text);
}

/** Whether the text begins with an option, perhaps misspelt or without its `=`. */
export function startsWithOption(text: string): boolean {
  const start = text.replace(/^[\s,;]+/, "").slice(0, 200);
  const [first = "", ...others] = start.split(/[\s,;]+/).filter(Boolean);
  const saysRequired = nearest(first, ["required", "mandatory"]).distance <= 2 &&
    (others.length === 0 || namesAnOption(start));
  return saysRequired || namesAnOption(/^\w+\s*=/.exec(start)?.[0] ?? "") ||
    /^((min|max)[\s:]*-?[\d.]+[\s,;]*)+(required)?$|^pattern[\s:]+\S*[[\\*+^$|]/i.test(start);
}

interface Parts {
  name: string;
  format?: ParamFormat;
  tail: string;
}

function split(declaration: string): Parts {
  const named = partsOf(NAMED, declaration);
  if (named.format && !COMMON_WORDS.includes(named.format)) return named;
  const unnamed = partsOf(UNNAMED, declaration);
  // As in `Text (such as sort=date)`.
  const isRemark = unnamed.format && isHint(unnamed.format, unnamed.tail);
  return named.format && !isRemark ? named : unnamed;
}

function partsOf(pattern: RegExp, declaration: string): Parts {
  const [, name = "", written = "", tail = ""] = pattern.exec(declaration) ?? [];
  const format = PARAM_FORMATS.find((known) => known.toLowerCase() === written.toLowerCase());
  return { name: name.trim(), format, tail };
}

/** The original's style: one of its formats, then nothing but a remark. */
function isHint(format: ParamFormat, tail: string): boolean {
  if (!ORIGINAL_FORMATS.some((original) => original === format)) return false;
  if (format === "Password" && startsWithMasked(tail)) return false;
  const [, attached = ""] = /^\(([^)]*)\)/.exec(tail) ?? [];
  const outsideBrackets = tail.replace(/\([^()]*\)/g, " ");
  return !namesAnOption(tail) && !startsWithOption(outsideBrackets) &&
    !/^[\s,;]*[\w-]+=/.test(outsideBrackets) && !startsWithOption(attached) &&
    !/^[^\s,]+(, ?[^\s,]+)+$/.test(attached);
}

/** Perhaps misspelt, or beside `required`. "masked in the form" is a remark. */
function startsWithMasked(text: string): boolean {
  const words = text.replace(/\([^()]*\)|\s#.*/g, " ").split(/[\s,;]+/).filter(Boolean);
  const flags = words.slice(0, 3).map((word) =>
    nearest(word.replace(/=.*/, ""), ["masked", "required"])
  );
  return flags.some(({ word }) => word === "masked") &&
    flags.every(({ distance }) => distance <= 2);
}

function namesAnOption(text: string): boolean {
  return text.matchAll(/(?<![\w-])([a-z]{2,12})\s?=/gi).some(([, word = ""]) =>
    nearest(word, [...VALUED_OPTIONS, "required"]).distance <= (word.length > 5 ? 2 : 1)
  );
}

function applyOptions(param: Param, options: string, option: RegExp): void {
  for (option.lastIndex = 0; option.lastIndex < options.length;) {
    const [, key, written] = option.exec(options) ?? [];
    if (key === undefined) throw new BadValue("write options as key=value, without spaces");
    const value = written && unquote(written);
    if (value && value === written && /^["'“„‘]/.test(value)) {
      throw new BadValue(`the quote after ${key}= is not closed`);
    }
    applyOption(param, key.toLowerCase(), value);
  }
  if ((param.min ?? -Infinity) > (param.max ?? Infinity)) {
    throw new BadValue(`min ${param.min} is above max ${param.max}`);
  }
}

function settleCounts(param: Param): void {
  const { min = 0, max = Number.MAX_SAFE_INTEGER, choices } = param;
  if (!Number.isInteger(min) || !Number.isInteger(max) || min < 0 || max < 1) {
    throw new BadValue("min= and max= count the choices, so give whole numbers, and max=1 or more");
  }
  if (choices && min > choices.length) {
    throw new BadValue(`there are fewer choices than min ${min}`);
  }
  param.required ||= min > 0;
}

function settleDefault(param: Param): void {
  const { format, choices, default: written } = param;
  if (!written) return;
  const isList = format === "Choices" && !choices?.includes(written);
  const checked = checkValue(param, isList ? splitList(written).join("\n") : written);
  if ("fault" in checked) throw new BadValue(`the default ${checked.fault}`);
  if (!isDateFormat(format)) param.default = checked.value;
}

function applyOption(param: Param, key: string, value: string | undefined): void {
  if (key === "required" && value === undefined) {
    param.required = true;
    return;
  }
  if (key === "masked" && value === undefined) {
    if (param.format !== "Password") throw new BadValue("masked applies only to Password");
    param.masked = true;
    return;
  }
  if (value === undefined || ![...VALUED_OPTIONS, "choices"].includes(key)) {
    // The word may be the tail of an unquoted default password.
    const option = param.format === "Password" ? "an option" : quote(key);
    throw new BadValue(
      `${option} is not one of required, masked, default=, min=, max=, pattern=, choices=, from=, label=, help=`,
    );
  }
  if (key === "help" || key === "label") {
    param[key] = value;
    return;
  }
  if (key === "from") {
    param.from = parsePath(value);
    return;
  }
  if (!optionsOf(param.format).includes(`${key}=`)) {
    throw new BadValue(`${key}= does not apply to ${param.format}`);
  }
  if (key === "choices") {
    if (param.choices) throw new BadValue("give the choices in brackets or by choices=, not both");
    param.choicesFrom = value;
  } else if (key === "min" || key === "max") {
    if (value === "" || !Number.isFinite(Number(value))) {
      throw new BadValue(`${key}=${quote(value)} is not a number`);
    }
    param[key] = Number(value);
  } else if (key === "pattern") {
    try {
      new RegExp(value);
    } catch {
      const shown = param.format === "Password" ? "" : quote(value);
      throw new BadValue(`pattern=${shown} is not a regular expression`);
    }
    param.pattern = value;
  } else {
    param.default = value;
  }
}
