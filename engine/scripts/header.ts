import { Failure } from "../errors.ts";
import { nearest, quote } from "../text.ts";
import { type BlockLine, findHeaderBlock } from "./header-block.ts";
import { defaultHeader, type Header } from "./header-fields.ts";
import { HEADER_KEYS, type HeaderKey } from "./header-keys.ts";
import { BadValue } from "./problem.ts";

const KEYS_BY_SPELLING = new Map(
  HEADER_KEYS.flatMap((key) =>
    [key.name, ...key.otherSpellings ?? []].map((name) => [name.toLowerCase(), key] as const)
  ),
);
const KEY_NAMES = HEADER_KEYS.map((key) => key.name);
const KEY_LINE = /^\s*([A-Za-z][\w-]*)\s*:(?!\/\/)(.*)$/s;
/** Also takes what a key looks like after a slip: `Enabled = false`, or behind another prefix. */
const SLIPPED_KEY_LINE = /^[\s#/*;-]*([A-Za-z][\w-]*(?: [A-Za-z]+){0,2})\s*[:=](.*)$/s;

/** Reads the header out of a script's text, which has LF line ends. Never throws on any text. */
export function parseHeader(text: string): Header {
  const header = defaultHeader();
  const block = findHeaderBlock(text);
  if (block.kind === "none") return header;
  header.present = true;

  const report: Report = (line, message, doubt) => {
    header.problems.push({ line, message: doubt ? `${message}. It will not run` : message });
    if (doubt) doubts.add(doubt);
  };
  const doubts = new Set<string>();

  if (block.kind === "found") {
    const keyCount = block.lines.findIndex((line) => !KEY_LINE.test(line.text));
    const keyLines = keyCount < 0 ? block.lines : block.lines.slice(0, keyCount);
    readKeys(header, keyLines, report);
    header.description = readDescription(block.lines.slice(keyLines.length), report);
  } else {
    const message = block.kind === "unclosed"
      ? "The header is not closed by a line with </webact> in the first 64 KiB"
      : "</webact> closes a header that no <webact> opened";
    report(block.line, message, "Access");
  }
  if (doubts.size > 0) header.enabled = false;
  if (doubts.has("Access")) header.access = [];
  return header;
}

/** `doubt` names the key whose meaning is now unclear, if that must stop the script. */
type Report = (line: number, message: string, doubt?: string) => void;

function readKeys(header: Header, lines: BlockLine[], report: Report): void {
  const seen = new Map<HeaderKey, string>();
  for (const { number, text } of lines) {
    const [, name = "", rest = ""] = KEY_LINE.exec(text) ?? [];
    const value = rest.trim();
    const key = KEYS_BY_SPELLING.get(name.toLowerCase());
    if (!key) {
      const intended = misspelledKey(name);
      const suggestion = intended?.name ?? nearest(name, KEY_NAMES).word;
      const message = `Unknown key ${quote(name)}; the nearest is ${suggestion}`;
      report(number, message, intended && doubtAbout(intended, value));
      continue;
    }
    if (value === "" && !key.guards) continue;

    const earlier = seen.get(key);
    if (earlier !== undefined && !key.repeats) {
      if (earlier.toLowerCase() !== value.toLowerCase()) {
        report(number, `${key.name} is given twice, with different values`, doubtAbout(key, value));
      }
      continue;
    }
    seen.set(key, value);
    try {
      key.apply(header, value, number);
    } catch (error) {
      if (!(error instanceof BadValue || error instanceof Failure)) throw error;
      report(number, `${key.name}: ${error.message}`, doubtAbout(key, value));
    }
  }
}

function readDescription(lines: BlockLine[], report: Report): string {
  let inCodeFence = false;
  const kept = lines.filter(({ number, text }) => {
    if (/^\s*(```|~~~)/.test(text)) inCodeFence = !inCodeFence;
    const [, name = "", rest = ""] = SLIPPED_KEY_LINE.exec(text) ?? [];
    const key = KEYS_BY_SPELLING.get(name.toLowerCase()) ??
      (number === lines[0]?.number ? misspelledKey(name) : undefined);
    if (!key || inCodeFence) return true;
    const value = rest.trim();
    const harmless = key.name === "Enabled" && /^true$/i.test(value);
    report(
      number,
      `${key.name} has no effect in the description: keys come first, as "Key: value" lines`,
      harmless ? undefined : doubtAbout(key, value),
    );
    // Descriptions are listed, and these lines may hold secrets.
    return !/Url|Secret/.test(key.name) && !/password/i.test(value);
  });
  return kept.map((line) => line.text).join("\n").trim();
}

function misspelledKey(name: string): HeaderKey | undefined {
  if (/^disabled?$/i.test(name)) return KEYS_BY_SPELLING.get("enabled");
  const { word = "", distance } = nearest(name, KEY_NAMES);
  // "Success" is two edits from "Access", but is a word that descriptions start with.
  return distance <= 2 && !/^success$/i.test(name)
    ? KEYS_BY_SPELLING.get(word.toLowerCase())
    : undefined;
}

/** A parameter that was meant to be checked guards the script as much as Access does. */
function doubtAbout(key: HeaderKey, value: string): string | undefined {
  const checksInput = key.name === "Param" &&
    /\b(number|boolean|choice|required)\b|\b(min|max|pattern|default)\s*=/i.test(value);
  return key.guards || checksInput ? key.name : undefined;
}
