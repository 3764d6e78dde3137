import { unquote } from "../../base/quoting.ts";
import { parseArguments } from "../arguments.ts";
import type { HeaderKey } from "../key.ts";
import { asksForChecks, looksLikeDeclaration, startsWithOption } from "../param-declaration.ts";
import { isOneWord, isProse } from "../prose.ts";
import { addParam, addVariable, withoutExpansion } from "../values.ts";
import { warningOnArguments, warningOnVariable } from "../warnings.ts";

/** What a run is given. */
export const INPUT_KEYS: readonly HeaderKey[] = [{
  name: "Param",
  help: 'name=Format, then required, default=, min=, max=, pattern=, from=, label="…", help="…"',
  repeats: true,
  guards: asksForChecks,
  apply: addParam,
  looksLike: looksLikeDeclaration,
  goesOn: startsWithOption,
}, {
  name: "Arguments",
  help: "In place of the argument files: --keep={days} {dry:--dry-run} {path}, or none",
  essential: true,
  apply: (header, value, line) => header.arguments = { words: parseArguments(value), line },
  warning: warningOnArguments,
  suggests: { none: "No arguments at all" },
  looksLike: (value) =>
    /^none$|\{[\w -]+[:}]/i.test(value) || (value.startsWith("-") && !isProse(value)),
  goesOn: (line) => /^(--?[a-z]|\{\w)/i.test(line),
}, {
  name: "WorkingDirectory",
  help: "Run there, not in a fresh directory: /srv/app, ~, or relative to script-dir",
  essential: true,
  apply: (header, value) => header.workingDirectory = unquote(withoutExpansion(value)),
  suggests: { "~": "The home directory", ".": "script-dir" },
  looksLike: (value, { separated }) => isOneWord(value) && (separated || /^[/~.]/.test(value)),
}, {
  name: "Env",
  help: "NAME=value, a variable for the script",
  repeats: true,
  secret: true,
  apply: addVariable,
  warning: warningOnVariable,
  looksLike: (value) => /^\w+=/.test(value),
}];
