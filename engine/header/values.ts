import { type Address, parseAddresses } from "../base/address.ts";
import { splitList, unquote } from "../base/quoting.ts";
import { quote } from "../base/text.ts";
import { parseBoolean, parseDuration } from "../base/units.ts";
import { type Header } from "./fields.ts";
import { paramVariable } from "./param.ts";
import { parseParam } from "./param-declaration.ts";
import { BadValue } from "./problem.ts";

export const CHANNEL_NAME = /^[\p{L}\d_.-]{1,64}$/u;
/** It becomes part of a NATS subject. */
export const WORKER_LABEL = /^[\w-]{1,64}$/;
const MAX_PARAMS = 500;

export function oneOf<Choice extends string>(choices: readonly Choice[], value: string): Choice {
  const choice = choices.find((choice) => choice.toLowerCase() === value.toLowerCase());
  if (choice === undefined) {
    throw new BadValue(`${quote(value)} is not one of ${choices.join(", ")}`);
  }
  return choice;
}

export function exitCodes(value: string): number[] {
  return value.split(/[\s,]+/).filter(Boolean).map((code) => {
    if (/^\d+$/.test(code) && Number(code) <= 255) return Number(code);
    throw new BadValue(`${quote(code)} is not an exit code in 0..255`);
  });
}

export function duration(value: string): number {
  const milliseconds = parseDuration(value);
  if (milliseconds !== undefined && Number.isSafeInteger(milliseconds)) return milliseconds;
  throw new BadValue(`${quote(value)} is not a duration such as 90s, 5m or 1h30m`);
}

export function resultPattern(pattern: string): string {
  if (!/^[/~]|(^|\/)\.\.(\/|$)/.test(pattern)) return pattern;
  throw new BadValue(`${quote(pattern)} is not inside the working directory`);
}

export function withoutExpansion(path: string): string {
  if (!/^~[^/]|^\$/.test(path)) return path;
  throw new BadValue("only ~ and ~/ are expanded; write the path out");
}

export function addAddresses(list: Address[], value: string): void {
  const { addresses, wrong } = parseAddresses(value);
  list.push(...addresses);
  if (wrong.length > 0 || addresses.length === 0) {
    throw new BadValue(
      `${quote(wrong[0] ?? value)} is not a mail address; put commas between several`,
    );
  }
}

export function webUrl(value: string): string {
  if (/^https?:\/\/\S+$/i.test(value) && URL.canParse(value)) return value;
  throw new BadValue("the value is not one http:// or https:// URL");
}

/** The value is never echoed: people paste the URL itself here. */
export function channels(value: string, line: number): { name: string; line: number }[] {
  const names = splitList(value);
  if (names.some((name) => !CHANNEL_NAME.test(name))) {
    throw new BadValue("give names of the config's notify.channels, with commas between them");
  }
  return names.filter((name) => !/^none$/i.test(name)).map((name) => ({ name, line }));
}

export function addPredecessors(
  header: Header,
  value: string,
  on: "success" | "failure",
  line: number,
): void {
  header.after.push(...splitList(value).map((script) => ({ script, on, line })));
}

/** The value is never echoed. */
export function addVariable(header: Header, text: string): void {
  const [, name, written = ""] = /^(?:export\s+)?([A-Za-z_]\w*)\s*=\s*([^\0]*)$/.exec(text) ?? [];
  if (name === undefined) throw new BadValue("write NAME=value");
  refuseOurs(name);
  if (/^(?!["']).*\$\{?(PATH|HOME)\b/.test(written)) {
    throw new BadValue(
      "variables are not expanded; write the value out, or quote it to keep the $",
    );
  }
  header.env = { ...header.env, [name]: written.replace(/^(["'])(.*)\1$/s, "$2") };
}

/** The entry is never echoed: people paste the secret itself here. */
export function addSecret(header: Header, text: string, line: number): void {
  const [, variable, written = ""] =
    /^([A-Za-z_]\w*)\s*=\s*([^\s"']+|"[^"]+"|'[^']+')$/.exec(text) ?? [];
  if (variable === undefined) {
    throw new BadValue("write NAME=entry, with the name of one entry under secrets");
  }
  refuseOurs(variable);
  const entry = unquote(written);
  const earlier = header.secrets.find((secret) => secret.variable === variable);
  if (!earlier) header.secrets.push({ variable, entry, line });
  else if (earlier.entry !== entry) throw new BadValue(`${variable} is given twice`);
}

function refuseOurs(variable: string): void {
  if (/^WEBACT_(RUN_|PARAM_|AFTER_|(SCRIPT|TRIGGER|USER|STATE_DIR|\w+_FILE)$)/.test(variable)) {
    throw new BadValue(`${variable} is set by Webact`);
  }
}

export function addParam(header: Header, value: string, line: number): void {
  if (header.params.length >= MAX_PARAMS) throw new BadValue(`a script has at most ${MAX_PARAMS}`);
  const param = parseParam(value);
  const variable = paramVariable(param.name);
  const clash = header.params.find((other) => {
    const taken = paramVariable(other.name);
    return (other.checked || param.checked) &&
      [taken, `${taken}_FILE`].some((name) => name === variable || name === `${variable}_FILE`);
  });
  if (clash) {
    throw new BadValue(`${quote(param.name)} and ${quote(clash.name)} would share ${variable}`);
  }
  header.params.push({ ...param, line });
}

/** The list may stand in square brackets. */
function splitNames(value: string): string[] {
  return splitList(value.replace(/^\[(.*)\]$/, "$1"));
}

export function addAccess(header: Header, value: string, line: number): void {
  const names = splitNames(value);
  const earlier = header.access === "public" ? ["public"] : header.access ?? [];
  const all = [...earlier, ...names];
  const isPublic = (name: string): boolean => name.toLowerCase() === "public";
  if (names.length === 0 || names.some((name) => /\s|^[:=]/.test(name))) {
    throw new BadValue("give names with commas between them, or public");
  }
  if (all.some(isPublic) && !all.every(isPublic)) {
    throw new BadValue("it is either public or limited to names, not both");
  }
  header.access = all.every(isPublic) ? "public" : all;
  if (header.access === "public") return;
  header.namedCallers.push(...names.map((name) => ({ key: "Access", name, line })));
}

export function addApprovers(header: Header, value: string, line: number): void {
  const names = splitNames(value);
  if (names.length === 0 || names.some((name) => /\s|^[:=]|^@$/.test(name))) {
    throw new BadValue("give names with commas between them");
  }
  if (names.some((name) => /^(public|\*)$/i.test(name) || parseBoolean(name) !== undefined)) {
    throw new BadValue("name the users, tokens or @groups that may approve");
  }
  const { names: earlier = [], line: first = line } = header.approve ?? {};
  header.approve = { names: [...new Set([...earlier, ...names])], line: first };
  header.namedCallers.push(...names.map((name) => ({ key: "Approve", name, line })));
}
