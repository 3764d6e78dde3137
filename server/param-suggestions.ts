import { optionsOf, PARAM_FORMATS, type ParamFormat } from "../engine/header/param.ts";
import type { HeaderKeys, Suggestion } from "./schemas.ts";

type Format = NonNullable<HeaderKeys[number]["formats"]>[number];

const FORMATS: Record<ParamFormat, { help: string; defaults?: string[] }> = {
  Line: { help: "One line of text" },
  Text: { help: "Several lines" },
  Password: { help: "Hidden, and kept out of the history" },
  File: { help: "An upload" },
  Files: { help: "Several uploads" },
  Number: { help: "Whole or not" },
  Boolean: { help: "A checkbox", defaults: ["true", "false"] },
  Choice: { help: "One" },
  Choices: { help: "Several" },
  Date: { help: "A day", defaults: ["today", "yesterday", "tomorrow"] },
  DateTime: { help: "A day and a time", defaults: ["now"] },
};

const OPTION_HELP: Record<string, string> = {
  "required": "A run without it is refused",
  "masked": "It becomes *** in the output",
  "default=": "The value when none is given",
  "min=": "The lowest number, length or count",
  "max=": "The highest number, length or count",
  "pattern=": "A regular expression that it must match",
  "choices=": "A script that prints one choice a line",
  "from=": "Where a webhook's delivery has it: repository.name",
  "label=": "Shown in place of the name",
  "help=": "Shown below the field",
};
const QUOTED_OPTIONS = ["pattern=", "label=", "help="];

/** What may follow `Param: name=`, and the options that apply to each. */
export function paramFormats(scripts: Suggestion[]): Format[] {
  return PARAM_FORMATS.flatMap((format): Format[] => {
    const { help, defaults = [] } = FORMATS[format];
    const values: Record<string, Suggestion[]> = {
      "default=": defaults.map((value) => ({ value, help: "" })),
      "choices=": scripts,
    };
    const options = optionsOf(format).map((option) => ({
      value: QUOTED_OPTIONS.includes(option) ? `${option}""` : option,
      help: OPTION_HELP[option] ?? "",
      values: values[option] ?? [],
    }));
    const withOwnList = options.filter(({ value }) => value !== "choices=");
    if (withOwnList.length === options.length) return [{ value: format, help, options }];
    return [
      { value: `${format}()`, help: `${help} of a list: ${format}(a,b,c)`, options: withOwnList },
      { value: format, help: `${help} of what a script prints: add choices=`, options },
    ];
  });
}
