import { unquote } from "../../base/quoting.ts";
import { parseArguments } from "../arguments.ts";
import { ALWAYS, type HeaderKey } from "../key.ts";
import { asksForChecks, looksLikeDeclaration, startsWithOption } from "../param-declaration.ts";
import { isOneWord, isProse } from "../prose.ts";
import { addParam, addSecret, addVariable, withoutExpansion } from "../values.ts";
import { warningOnArguments, warningOnParam, warningOnVariable } from "../warnings.ts";

const ASSIGNMENT = /^(export\s+)?[A-Za-z_]\w*\s*=/;

/** "PGPASSWORD from db" does, and "API key is in the vault" does not. */
const namesVariable = (value: string): boolean =>
  ASSIGNMENT.test(value) || /^\S*=\S*$|^[A-Z][A-Z\d_]{3,}:?( \S+){0,2}$/.test(value);

/** What a run is given. */
export const INPUT_KEYS: readonly HeaderKey[] = [{
  name: "Param",
  help:
    'name=Format, then required, default=, min=, max=, pattern=, choices=script, from=, label="…", help="…"',
  repeats: true,
  guards: asksForChecks,
  apply: addParam,
  warning: warningOnParam,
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
}, {
  name: "Secret",
  help: "NAME=entry, a variable from the config's secrets that becomes *** in the output",
  repeats: true,
  secret: true,
  wasProse: true,
  isProse: (value) => value !== "" && !namesVariable(value),
  isCertain: namesVariable,
  guards: ALWAYS,
  apply: addSecret,
  names: "secrets",
  looksLike: (value) => ASSIGNMENT.test(value),
  goesOn: (line) => /^[A-Z_]+=\S+$/.test(line),
}];
