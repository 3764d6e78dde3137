import { Buffer } from "node:buffer";
import { Failure } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { formatSize } from "../../base/units.ts";
import { checkValue, linesIn } from "../../header/param-check.ts";
import type { Moment } from "../../header/param-dates.ts";
import { isDateFormat, type Param, paramsNamed, takesFiles } from "../../header/param.ts";
import type { ListedValues } from "../../run.ts";
import { asText, type Chosen, type GivenValue, refusal, sizeOf } from "./given.ts";

const MAX_CHECKED = 4 * 1024 * 1024;
/** The time that it takes to learn a value's forms is the server's, and the value is a caller's. */
const MAX_MASKED = 4096;
/** Each becomes a file while the server waits. Uploads are files already, within `limits.parts`. */
const MAX_FILES_FROM_TEXT = 100;

/** How values are read, and whether a refusal must show no pattern or choices. */
export interface Reading extends Moment {
  discreet?: boolean;
}

/**
 * Checks the values against the declarations, but for `listed`, which only a listing script can
 * tell. Throws a Failure that names the parameter.
 */
export function checkParams(
  params: readonly Param[],
  given: readonly GivenValue[],
  reading: Reading,
): { chosen: Chosen; listed: ListedValues; masked: string[] } {
  const named = given.map((value) => ({ ...value, meant: paramsNamed(params, value.name) }));
  const chosen: Chosen = new Map();
  const listed: ListedValues = [];
  const masked: string[] = [];
  for (const param of params.filter(({ name }) => name !== "")) {
    const { winners, all } = choose(param, givenFor(param, named), reading);
    chosen.set(param, winners);
    if (param.masked) masked.push(...all.map(({ content }) => textOf(param, content)));
    if (!param.choicesFrom) continue;
    const values = all.flatMap(({ content }) => linesIn(textOf(param, content)));
    if (values.length > 0) listed.push([param.name, values]);
  }
  return { chosen, listed, masked };
}

/** Those that give way are no values of the parameter at all: `_id` may be anything beside `id`. */
function givenFor(param: Param, given: readonly (GivenValue & { meant: Param[] })[]): GivenValue[] {
  const own = given.filter(({ name }) => name === param.name);
  const spelled = own.length > 0 ? own : given.filter(({ name, meant }) => {
    if (!meant.includes(param)) return false;
    const other = meant.find((other) => other.name !== param.name);
    if (other && param.checked) {
      throw refusal(param, `and ${quote(other.name)} both fit ${quote(name)}`);
    }
    return !other;
  });
  const sent = spelled.filter(({ source }) => source !== "data");
  return sent.length > 0 ? sent : spelled;
}

/** The `winners` count for the parameter: one, or any number for `Files`, or none. */
function choose(
  param: Param,
  given: readonly GivenValue[],
  reading: Reading,
): { winners: GivenValue[]; all: GivenValue[] } {
  // Browsers send every control of a form, filled in or not.
  const present = given.filter(({ content, filename }) =>
    sizeOf(content) > 0 || (takesFiles(param) ? Boolean(filename) : !param.checked)
  );
  const inBody = gathered(param, present.filter(({ source }) => source !== "query"));
  const inQuery = gathered(param, present.filter(({ source }) => source === "query"));
  if (param.checked && param.format !== "Files" && (inBody.length > 1 || inQuery.length > 1)) {
    throw refusal(param, "is given more than once");
  }
  const inMemory = present.filter(({ content }) => content instanceof Uint8Array);
  if (param.format === "Files" && inMemory.length > MAX_FILES_FROM_TEXT) {
    throw refusal(param, `is given over ${MAX_FILES_FROM_TEXT} times; send that many as multipart`);
  }
  // The losing value is checked too, because the script can still read it from the request file.
  const all = [...inBody, ...inQuery].map((value) => ({
    ...value,
    content: check(param, value.content, reading),
  }));
  if (all.length === 0 && param.default) {
    const written = Buffer.from(param.default);
    const content = isDateFormat(param.format) ? check(param, written, reading) : written;
    all.push({ name: param.name, content });
  }
  if (all.length === 0 && param.required) throw refusal(param, "is required");
  const count = param.format === "Files" ? inBody.length || inQuery.length : 1;
  return { winners: all.slice(0, count), all };
}

/** Makes one value, with a choice a line, of the repeated fields or JSON arrays of a `Choices`. */
function gathered(param: Param, given: GivenValue[]): GivenValue[] {
  if (param.format !== "Choices" || given.length === 0) return given;
  if (given.reduce((sum, { content }) => sum + sizeOf(content), 0) > MAX_CHECKED) {
    throw notText(param);
  }
  const items = given.flatMap(({ content }) => {
    const text = textOf(param, content);
    return (param.choices?.includes(text) ? undefined : itemsOfArray(text)) ?? [text];
  });
  if (items.some((item) => typeof item !== "string")) {
    throw refusal(param, "must be a list of texts");
  }
  return [{ name: param.name, content: Buffer.from(items.join("\n")) }];
}

/** Undefined unless it is a JSON array. Numbers, `true` and `false` become text, as written. */
function itemsOfArray(text: string): unknown[] | undefined {
  const asWritten = (_: string, value: unknown, context?: { source?: string }): unknown =>
    typeof value === "number" || typeof value === "boolean" ? context?.source : value;
  try {
    return text.startsWith("[") ? JSON.parse(text, asWritten) : undefined;
  } catch {
    return undefined;
  }
}

function check(
  param: Param,
  content: GivenValue["content"],
  reading: Reading,
): GivenValue["content"] {
  const { format, min, max, pattern } = param;
  const hasRules = min !== undefined || max !== undefined || pattern !== undefined ||
    !["Line", "Text", "Password"].includes(format);
  if (!param.checked || takesFiles(param)) return content;
  if (param.masked && asText(content, MAX_MASKED) === undefined) {
    throw refusal(param, `must be UTF-8 text of at most ${formatSize(MAX_MASKED)}, to be masked`);
  }
  const text = asText(content, MAX_CHECKED);
  if (text === undefined) {
    if (hasRules) throw notText(param);
    return content;
  }
  const checked = checkValue(param, text, reading.discreet, reading);
  if ("fault" in checked) throw refusal(param, checked.fault);
  return checked.value === text ? content : Buffer.from(checked.value);
}

function textOf(param: Param, content: GivenValue["content"]): string {
  const text = asText(content, MAX_CHECKED);
  if (text === undefined) throw notText(param);
  return text;
}

function notText(param: Param): Failure {
  return refusal(param, `must be UTF-8 text of at most ${formatSize(MAX_CHECKED)}`);
}
