import type { Checked, HeaderKeys, Suggestion } from "../../server/schemas.ts";

/** What the server has said of headers, and of this script. */
export interface Vocabulary {
  keys: HeaderKeys;
  params: Checked["params"];
}

export interface Candidate extends Suggestion {
  /** Written in place of `value`. */
  text?: string;
}

/** What may stand in place of `typed`, which ends at the cursor. */
export interface Offer {
  typed: string;
  candidates: Candidate[];
}

type Formats = NonNullable<HeaderKeys[number]["formats"]>;

const VARIABLES: Suggestion[] = [
  { value: "WEBACT_STATE_DIR", help: "A directory that lasts from run to run" },
  { value: "WEBACT_RUN_ID", help: "The run's number" },
  { value: "WEBACT_SCRIPT", help: "The script's name" },
  { value: "WEBACT_TRIGGER", help: "What started the run" },
  { value: "WEBACT_USER", help: "Who started it" },
];

/** `text` is a line among the keys, from its prefix to the cursor. */
export function offerInHeader(text: string, { keys, params }: Vocabulary): Offer | undefined {
  if (/^\w*$/.test(text)) {
    const candidates = keys.map(({ name, help }) => ({ value: name, help, text: `${name}: ` }));
    return { typed: text, candidates };
  }
  const [, name = "", value = ""] = /^(\w+)\s*:\s*(.*)$/.exec(text) ?? [];
  const key = keys.find((key) => key.name.toLowerCase() === name.toLowerCase());
  if (!key) return undefined;
  if (key.formats) return offerInParam(value, key.formats);
  const [, placeholder] = /\{([\w -]*)$/.exec(value) ?? [];
  if (key.name === "Arguments" && placeholder !== undefined) {
    const candidates = params.map(({ name }) => ({ value: name, help: "", text: `${name}}` }));
    return { typed: placeholder, candidates };
  }
  if (!key.list) return { typed: value, candidates: key.values };
  const items = value.split(",").map((item) => item.trimStart());
  const typed = items.pop() ?? "";
  const others = key.values.filter(({ value }) => !items.includes(value));
  return { typed, candidates: quoted(others, /[,"']/) };
}

/** `text` is a line of code, up to the cursor. Unasked, it keeps clear of the script's own variables. */
export function offerInCode(
  text: string,
  { params }: Vocabulary,
  asked: boolean,
): Offer | undefined {
  const [typed] = (asked ? /\b\w*$|$/ : /\bWEBA\w*$/).exec(text) ?? [];
  const own = params.map(({ variable, name }) => ({ value: variable, help: `The field ${name}` }));
  return typed === undefined ? undefined : { typed, candidates: [...own, ...VARIABLES] };
}

function offerInParam(text: string, formats: Formats): Offer | undefined {
  const [, name, rest = ""] = /^([^=]*)=\s*(.*)$/.exec(text) ?? [];
  if (name === undefined) {
    // The original's style has a format and no name.
    if (
      !/^[\w-]*$/.test(text) ||
      formats.some(({ value }) => value.toLowerCase() === text.toLowerCase())
    ) return undefined;
    const named = formats.map(({ value, help }) => ({ value: `${text || "name"}=${value}`, help }));
    return { typed: text, candidates: named };
  }
  if (/^\w*$/.test(rest)) return { typed: rest, candidates: formats };

  const [, word = "", list, tail] = /^(\w+)(\s*\(.*?\))?(\s.*)$/.exec(rest) ?? [];
  const written = `${word}${list ? "()" : ""}`.toLowerCase();
  const format = formats.find(({ value }) => value.toLowerCase() === written);
  const bare = tail?.replace(/"(\\.|[^"\\])*"|'[^']*'/g, "_");
  if (!format || bare === undefined || /["'(]/.test(bare)) return undefined;
  const [, option, typed = ""] = /\s(\w+=)?(\S*)$/.exec(bare) ?? [];
  if (option === undefined) {
    const given = new Set(bare.toLowerCase().match(/\w+(?==|\s)/g));
    const open = format.options.filter(({ value }) => !given.has(value.replace(/=.*/, "")));
    return { typed, candidates: open };
  }
  const listed = option === "default=" ? list?.trim().slice(1, -1).split(",") : undefined;
  const values = listed?.map((value) => ({ value: value.trim(), help: "" })) ??
    format.options.find(({ value }) => value === option)?.values ?? [];
  return tail?.endsWith(option + typed)
    ? { typed, candidates: quoted(values, /^[^"'].*[\s,;]/) }
    : undefined;
}

function quoted(values: Suggestion[], needsQuotes: RegExp): Candidate[] {
  return values.map(({ value, help }) => ({
    value,
    help,
    text: needsQuotes.test(value) ? `"${value.replaceAll('"', '\\"')}"` : value,
  }));
}
