import { foldName } from "../base/text.ts";

export const ORIGINAL_FORMATS = ["Line", "Text", "Password", "File", "Files"] as const;
const DATE_FORMATS = ["Date", "DateTime"] as const;
export const PARAM_FORMATS = [
  ...ORIGINAL_FORMATS,
  "Number",
  "Boolean",
  "Choice",
  "Choices",
  ...DATE_FORMATS,
] as const;
export type ParamFormat = typeof PARAM_FORMATS[number];

export interface Param {
  name: string;
  format: ParamFormat;
  /** False for the original's style of declaration, which is a hint and refuses nothing. */
  checked: boolean;
  required: boolean;
  /** Of a `Password`: it becomes `***` in the output. */
  masked?: true;
  choices?: string[];
  /** In place of `choices`: the script that lists them. */
  choicesFrom?: string;
  /** Of `Choices`, one a line. A date's is as written, since it may be `today`. */
  default?: string;
  min?: number;
  max?: number;
  pattern?: string;
  /** Where a webhook has the value. */
  from?: string;
  label?: string;
  help?: string;
}

const TEXT_OPTIONS = ["default=", "min=", "max=", "pattern="];
const OWN_OPTIONS: Record<ParamFormat, string[]> = {
  Line: TEXT_OPTIONS,
  Text: TEXT_OPTIONS,
  Password: ["masked", ...TEXT_OPTIONS],
  File: [],
  Files: [],
  Number: TEXT_OPTIONS,
  Boolean: ["default="],
  Choice: ["default=", "choices="],
  Choices: ["default=", "min=", "max=", "choices="],
  Date: ["default="],
  DateTime: ["default="],
};

/** Those that apply to the format, as they are written. */
export function optionsOf(format: ParamFormat): string[] {
  return ["required", ...OWN_OPTIONS[format], "from=", "label=", "help="];
}

export function isDateFormat(format: ParamFormat | undefined): boolean {
  return DATE_FORMATS.some((known) => known === format);
}

export function takesFiles(param: Param): boolean {
  return param.format === "File" || param.format === "Files";
}

export function paramVariable(name: string): string {
  return `WEBACT_PARAM_${name.replace(/[^A-Za-z0-9]/gu, "_").toUpperCase()}`;
}

/** The declarations that a caller's name means: those spelt so, or else but for case, `-` and `_`. */
export function paramsNamed<Declared extends Pick<Param, "name">>(
  params: readonly Declared[],
  name: string,
): Declared[] {
  if (name === "" || name.length > 1024) return [];
  const exact = params.filter((param) => param.name === name);
  const folded = foldName(name);
  return exact.length > 0 || folded === ""
    ? exact
    : params.filter((param) => foldName(param.name) === folded);
}
