import { Buffer } from "node:buffer";

/** Shorter pieces of base64 would be found all over other output. */
const MIN_BASE64 = 6;
/** As `base64` wraps, which is after 57 bytes. `openssl base64` wraps at 64. */
const WRAP = 76;
const BYTES_IN_A_LINE = 57;
/** A longer value is looked for in wrapped base64 only where it comes first, as each place costs memory. */
const MAX_WRAPPED_ANYWHERE = 256;

/** The ways in which a secret gets into output by accident. */
export function formsOf(value: string): Set<string> {
  const lines = value.split(/\r\n|[\r\n]/);
  // The braces of a JSON key file are no secret.
  const parts = lines.length > 1
    ? lines.filter((line) => !/^\s*\p{P}{0,2}\s*$/u.test(line))
    : lines;
  const plain = parts.flatMap((line) => [line, line.trim()]);
  const texts = [...new Set([value, value.trim(), ...plain])].filter(Boolean);
  const forms = new Set([
    ...parts.length > 0 ? plain : [value],
    // Whole lines are masked one by one, so that the first need not wait for the last.
    ...texts.flatMap(escaped).filter((form) => !/[\r\n]/.test(form)),
    ...texts.flatMap((text) => inBase64(text, text === value)),
  ]);
  forms.delete("");
  return forms;
}

function escaped(text: string): string[] {
  const hex = (unit: string, digits: number): string =>
    unit.charCodeAt(0).toString(16).padStart(digits, "0");
  const lenient = encodeURIComponent(text.toWellFormed());
  const strictly = (pattern: RegExp): string =>
    lenient.replace(pattern, (unit) => `%${hex(unit, 2).toUpperCase()}`);
  const urls = [lenient, strictly(/[!'()*]/g), strictly(/[!'()~]/g), encodeURI(text.toWellFormed())]
    .flatMap((url) => [url, url.replaceAll("%20", "+"), url.replaceAll("%2F", "/")])
    .flatMap((url) => [url, url.replace(/%../g, (code) => code.toLowerCase())]);

  const json = JSON.stringify(text).slice(1, -1);
  const withCodes = (pattern: RegExp): string =>
    json.replace(pattern, (unit) => `\\u${hex(unit, 4)}`);
  // As Python, Go and PHP write it.
  const jsons = [json, withCodes(/[^ -~]/g), withCodes(/[<>&]/g)]
    .flatMap((form) => [form, form.replaceAll("/", "\\/")]);
  // As `set -x`, `export -p` and `printf %q` do, and Python in a traceback.
  const quoted = [
    text.replaceAll("'", "'\\''"),
    ...[/["$`\\]/g, /[ !"$&'()*,;<>?[\\\]^`{|}]/g, /['\\]/g, /\\/g].map((special) =>
      text.replace(special, "\\$&")
    ),
  ];
  // As bash's $'…' and Python's b'…' do.
  const inC = json.replaceAll('\\"', '"').replaceAll("'", "\\'");
  const withBytes = (code: (byte: number) => string): string =>
    inC.replace(/\P{ASCII}+/gu, (run) => [...Buffer.from(run)].map(code).join(""));
  const bytewise = [
    withBytes((byte) => `\\${byte.toString(8)}`),
    withBytes((byte) => `\\x${byte.toString(16)}`),
  ];
  return [...urls, ...jsons, ...quoted, inC, ...bytewise];
}

/** By itself, after `echo`, and within other text, as in `user:password`. */
function inBase64(text: string, isWhole: boolean): string[] {
  const bytes = Buffer.from(text);
  const whole = [bytes, Buffer.from(`${text}\n`)].map((content) => content.toString("base64"));
  const forms = whole.flatMap((form) => [
    form,
    form.replace(/=+$/, ""),
    wrapped(form, 0, WRAP),
    wrapped(form, 0, 64),
  ]);
  const leads = isWhole && bytes.length <= MAX_WRAPPED_ANYWHERE ? BYTES_IN_A_LINE : 3;
  for (let lead = 0; lead < leads; lead++) {
    const [from, to] = [Math.ceil(lead * 4 / 3), Math.floor((lead + bytes.length) * 4 / 3)];
    const core = Buffer.concat([Buffer.alloc(lead), bytes]).toString("base64").slice(from, to);
    if (core.length < MIN_BASE64) continue;
    forms.push(core);
    // With an earlier break, any line that ends in its first letter would be held back.
    if (WRAP - from >= MIN_BASE64) forms.push(wrapped(core, from, WRAP));
  }
  return forms.flatMap((form) =>
    form.includes("\n") ? form : [form, form.replaceAll("+", "-").replaceAll("/", "_")]
  );
}

function wrapped(text: string, column: number, width: number): string {
  const lines = [text.slice(0, width - column)];
  for (let at = width - column; at < text.length; at += width) {
    lines.push(text.slice(at, at + width));
  }
  return lines.join("\n");
}
