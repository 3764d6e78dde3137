import process from "node:process";
import { parseBoolean } from "../base/units.ts";
import type { Param } from "./param.ts";
import { checkDate, checkDateTime, type Checked, type Moment } from "./param-dates.ts";

const PATTERN_MILLISECONDS = 250;
const MAX_CHOICES_NAMED = 50;
/** For a default, which has to be a date whenever and wherever it is read. */
const ANY_MOMENT: Moment = { now: 0, timeZone: "UTC" };

/**
 * The value as the script gets it, or the rule it breaks. A fault never repeats the value, nor
 * a Password's pattern; if `discreet`, no pattern or choices at all. `Choices` come one a line.
 * Whether a script lists the value is not looked at here.
 */
export function checkValue(
  param: Param,
  text: string,
  discreet = false,
  moment = ANY_MOMENT,
): Checked {
  const { format, min = -Infinity, max = Infinity, pattern, choices } = param;
  if (format === "Boolean") {
    const value = parseBoolean(text);
    return value === undefined ? { fault: "must be true or false" } : { value: String(value) };
  }
  if (format === "Date") return checkDate(text, moment);
  if (format === "DateTime") return checkDateTime(text, moment);
  if (format === "Choices") return checkSeveral(param, text, discreet);
  if (choices && !choices.includes(text)) return { fault: notAmong(choices, discreet) };
  if ((format === "Line" || param.choicesFrom) && /[\r\n]/.test(text)) {
    return { fault: "must be a single line" };
  }

  const isNumber = format === "Number";
  const size = isNumber ? Number(text) : charactersIn(text);
  if (isNumber && !(/^[-+]?(\d+(\.\d+)?|\.\d+)(e[-+]?\d+)?$/i.test(text) && isFinite(size))) {
    return { fault: "must be a number" };
  }
  const unit = isNumber ? "" : " characters long";
  if (size < min) return { fault: `must be at least ${min}${unit}` };
  if (size > max) return { fault: `must be at most ${max}${unit}` };
  if (pattern !== undefined && !matchesWhole(pattern, text)) {
    return { fault: `must match ${discreet || format === "Password" ? "its pattern" : pattern}` };
  }
  // Shells read 010 as octal, which is not the number that was checked.
  return { value: isNumber ? text.replace(/^\+/, "").replace(/^(-?)0+(?=\d)/, "$1") : text };
}

export function notAmong(choices: readonly string[], discreet = false): string {
  if (discreet) return "must be one of its choices";
  if (choices.length === 0) return "must be one of its choices, and there are none";
  const more = choices.length - MAX_CHOICES_NAMED;
  const named = choices.slice(0, MAX_CHOICES_NAMED).join(", ");
  return `must be one of ${named}${more > 0 ? ` and ${more} more` : ""}`;
}

export function linesIn(text: string): string[] {
  return text.split(/\r?\n/).filter(Boolean);
}

function checkSeveral(param: Param, text: string, discreet: boolean): Checked {
  const { choices, required, min = 0, max = Infinity } = param;
  const chosen = [...new Set(linesIn(text))];
  if (choices && chosen.some((value) => !choices.includes(value))) {
    return { fault: notAmong(choices, discreet) };
  }
  const least = Math.max(min, Number(required));
  if (chosen.length < least) return { fault: `must have at least ${least} of its choices` };
  if (chosen.length > max) return { fault: `must have at most ${max} of its choices` };
  return { value: chosen.join("\n") };
}

function charactersIn(text: string): number {
  let count = 0;
  for (const _ of text) count++;
  return count;
}

let matchContext: Record<string, unknown> | undefined;

/** A caller's value can make a careless pattern backtrack for hours, so the match is timed. */
export function matchesWhole(pattern: string, text: string): boolean {
  const vm = process.getBuiltinModule("node:vm");
  matchContext ??= vm.createContext({});
  Object.assign(matchContext, { expression: compileWhole(pattern), text });
  try {
    const options = { timeout: PATTERN_MILLISECONDS };
    return vm.runInContext("expression.test(text)", matchContext, options) === true;
  } catch {
    return false;
  } finally {
    matchContext.text = "";
  }
}

/** Unicode mode gives `\p{L}`, but refuses harmless escapes such as `\-` that people write. */
function compileWhole(pattern: string): RegExp {
  try {
    return new RegExp(`^(?:${pattern})$`, "u");
  } catch {
    return new RegExp(`^(?:${pattern})$`);
  }
}
