import type { Param } from "../../server/schemas.ts";
import { faultInDate, pickerText } from "./dates.ts";
import { chosenIn, type Field, takesFiles } from "./field.ts";
import type { List } from "./lists.ts";

export const NUMBER = /^[-+]?(\d+(\.\d+)?|\.\d+)(e[-+]?\d+)?$/i;

/** What can be said before asking or uploading anything. The server has the last word. */
export function faultOf(field: Field, list?: List): string | undefined {
  const { param, text, files } = field;
  const { format, required, hasDefault, pattern, min = -Infinity, max = Infinity } = param;
  if (required === undefined) return undefined;
  if (text === "" && files.length === 0) {
    if (format === "Choices") return required ? `Choose at least ${Math.max(1, min)}.` : undefined;
    return required && !hasDefault ? "This is required." : undefined;
  }
  if (takesFiles(param)) return undefined;
  if (list) return faultInChoices(field, list);
  if (format === "Boolean") {
    return /^(true|false)$/.test(text) ? undefined : "Tick it, or untick it.";
  }
  if (format === "Date" || format === "DateTime") {
    return faultInDate(format, pickerText(format, text, Date.now()));
  }
  if (format === "Number" && !NUMBER.test(text)) return "Enter a number.";
  if (format === "Line" && /[\r\n]/.test(text)) return "Enter a single line.";
  const size = format === "Number" ? Number(text) : [...text].length;
  const unit = format === "Number" ? "" : " characters";
  if (size < min) return `Enter at least ${min}${unit}.`;
  if (size > max) return `Enter at most ${max}${unit}.`;
  return pattern !== undefined && !matches(pattern, text) ? mismatchOf(param) : undefined;
}

/** Few people read regular expressions, so the help explains where there is one. */
export function mismatchOf({ help, pattern = "its pattern" }: Param): string {
  return help ? `This is not in the right form: ${help}` : `This must match ${pattern}`;
}

export function unlisted(field: Field, { choices = [] }: List): string[] {
  const known = new Set(choices.map(({ value }) => value));
  return chosenIn(field).filter((value) => !known.has(value));
}

function faultInChoices(field: Field, list: List): string | undefined {
  const { min = 0, max = Infinity } = field.param;
  if (!list.choices) return "This cannot be checked until its choices are listed.";
  const [stranger] = unlisted(field, list);
  if (stranger) return `“${stranger}” is not one of the choices.`;
  const count = chosenIn(field).length;
  if (count < min) return `Choose at least ${min}.`;
  return count > max ? `Choose at most ${max}.` : undefined;
}

/** As the server reads a pattern: in Unicode mode, if it is valid there. */
function matches(pattern: string, text: string): boolean {
  const whole = `^(?:${pattern})$`;
  try {
    return new RegExp(whole, "u").test(text);
  } catch {
    return new RegExp(whole).test(text);
  }
}
