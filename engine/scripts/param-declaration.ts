import { quote } from "../text.ts";
import { checkValue } from "./param-check.ts";
import { ORIGINAL_FORMATS, type Param, PARAM_FORMATS, takesFiles } from "./param.ts";
import { BadValue } from "./problem.ts";

const FORMAT = `(${PARAM_FORMATS.join("|")})(?:\\s*\\((.*?)\\))?(?:\\s+(.*))?$`;
const NAMED = new RegExp(`^([^=]*)=\\s*${FORMAT}`, "i");
const UNNAMED = new RegExp(`^()${FORMAT}`, "i");
const OPTION = /([^\s=]+)(?:=(?:"((?:\\.|[^"\\])*)"|'([^']*)'|(\S*)))?(?:\s+|$)/y;

/** Reads `name=Format option…`. */
export function parseParam(declaration: string): Param {
  const [, name = "", formatText = "", choicesText, options] = NAMED.exec(declaration) ??
    UNNAMED.exec(declaration) ?? [];
  const format = PARAM_FORMATS.find((known) => known.toLowerCase() === formatText.toLowerCase());
  if (!format) {
    throw new BadValue(`write name=Format, with one of ${PARAM_FORMATS.join(", ")}(a,b)`);
  }
  const param: Param = {
    name: name.trim(),
    format,
    checked: options !== undefined || !ORIGINAL_FORMATS.some((original) => original === format),
    required: false,
  };
  if (format === "Choice") {
    param.choices = [...new Set(choicesText?.split(",").map((choice) => choice.trim()))]
      .filter(Boolean);
    if (param.choices.length === 0) throw new BadValue("list the choices, as in Choice(a,b,c)");
  } else if (choicesText !== undefined) {
    throw new BadValue(`only Choice takes a list, not ${format}`);
  }
  if (param.checked && param.name === "") {
    throw new BadValue(`it needs a name to be checked, as in value=${format}`);
  }
  applyOptions(param, options ?? "");
  return param;
}

function applyOptions(param: Param, options: string): void {
  for (OPTION.lastIndex = 0; OPTION.lastIndex < options.length;) {
    const [, key, doubleQuoted, singleQuoted, bare] = OPTION.exec(options) ?? [];
    if (key === undefined) throw new BadValue("write options as key=value, without spaces");
    if (bare !== undefined && /^["']/.test(bare)) {
      throw new BadValue(`the quote after ${key}= is not closed`);
    }
    applyOption(
      param,
      key.toLowerCase(),
      doubleQuoted?.replaceAll('\\"', '"') ?? singleQuoted ?? bare,
    );
  }
  if ((param.min ?? -Infinity) > (param.max ?? Infinity)) {
    throw new BadValue(`min ${param.min} is above max ${param.max}`);
  }
  if (param.default) {
    const checked = checkValue(param, param.default);
    if ("fault" in checked) throw new BadValue(`the default ${checked.fault}`);
    param.default = checked.value;
  }
}

function applyOption(param: Param, key: string, value: string | undefined): void {
  if (key === "required" && value === undefined) {
    param.required = true;
    return;
  }
  if (value === undefined || !["default", "min", "max", "pattern", "help"].includes(key)) {
    // The word may be the tail of an unquoted default password.
    const option = param.format === "Password" ? "an option" : quote(key);
    throw new BadValue(`${option} is not one of required, default=, min=, max=, pattern=, help=`);
  }
  if (key === "help") {
    param.help = value;
    return;
  }
  const hasSize = !["Boolean", "Choice"].includes(param.format);
  if (takesFiles(param) || (key !== "default" && !hasSize)) {
    throw new BadValue(`${key}= does not apply to ${param.format}`);
  }
  if (key === "min" || key === "max") {
    if (value === "" || !Number.isFinite(Number(value))) {
      throw new BadValue(`${key}=${quote(value)} is not a number`);
    }
    param[key] = Number(value);
  } else if (key === "pattern") {
    try {
      new RegExp(value);
    } catch {
      throw new BadValue(`pattern=${quote(value)} is not a regular expression`);
    }
    param.pattern = value;
  } else {
    param.default = value;
  }
}
