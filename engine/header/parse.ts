import { Failure } from "../base/errors.ts";
import { GUESSED_ENCODING, nearest, quote } from "../base/text.ts";
import { resolveArguments } from "./arguments.ts";
import { type BlockLine, findHeaderBlock } from "./block.ts";
import { defaultHeader, type Header } from "./fields.ts";
import { type HeaderKey, spellingsOf } from "./key.ts";
import { HEADER_KEYS } from "./keys.ts";
import { BadValue } from "./problem.ts";
import { isProse, listsNames } from "./prose.ts";
import { continues, type Slip, slipIn } from "./slips.ts";
import { warningOnShift } from "./warnings.ts";

const KEYS_BY_SPELLING = new Map(
  HEADER_KEYS.flatMap((key) => spellingsOf(key).map((name) => [name.toLowerCase(), key] as const)),
);
const KEY_NAMES = HEADER_KEYS.map((key) => key.name);
const KEY_LINE = /^\s*([A-Za-z][\w-]*)\s*:(?!\/\/)(.*)$/s;

/** `unclearKey` is the key whose meaning is now unclear, if that must stop the script. `lost` is a key that has no effect. */
type Report = (
  line: number,
  message: string,
  unclearKey?: string | false,
  lost?: HeaderKey,
) => void;

interface KeyLine extends BlockLine {
  name: string;
  key: HeaderKey | undefined;
  value: string;
}

/**
 * Reads the header out of a script's text, which has LF line ends. `guessedLines` are those
 * whose encoding was a guess. Never throws on any text.
 */
export function parseHeader(text: string, guessedLines: readonly number[] = []): Header {
  const header = defaultHeader();
  const block = findHeaderBlock(text);
  if (!block) return header;
  header.present = true;

  const unclearKeys = new Set<string>();
  const report: Report = (line, message, unclearKey, lost) => {
    const problem = { line, message: unclearKey ? `${message}. It will not run` : message };
    header.problems.push(lost?.wasProse && !unclearKey ? { ...problem, warning: true } : problem);
    if (unclearKey) unclearKeys.add(unclearKey);
    if (unclearKey || lost?.starts) header.blockedAt.push(line);
  };

  const keyLines = leadingKeyLines(block.lines);
  readKeys(header, keyLines, report);
  header.description = readDescription(
    header,
    block.lines.slice(keyLines.length),
    keyLines.at(-1),
    report,
  );
  const guessed = new Set(guessedLines);
  for (const { number, key } of keyLines) {
    if (key && guessed.has(number)) report(number, `${key.name}: ${GUESSED_ENCODING}`);
  }
  for (const { number, text } of block.neighbours) {
    const { key, value = "" } = asKeyLine({ number, text }) ?? {};
    // Without its colon the line has to look like a value, as a comment on the script does not.
    const slip = key && slipIn(`${key.name} ${value}`, false);
    if (slip?.stops) report(number, `${slip.key.name} is outside the header's tags`, slip.key.name);
  }
  if (block.fault) report(block.fault.line, block.fault.message, "Access");
  header.problems.push(...block.warnings ?? []);

  if (unclearKeys.size > 0) header.enabled = false;
  if (unclearKeys.has("Enabled")) header.switchedOff = false;
  if (unclearKeys.has("Access")) header.access = [];
  return header;
}

function asKeyLine({ number, text }: BlockLine): KeyLine | undefined {
  const [, name, rest = ""] = KEY_LINE.exec(text) ?? [];
  if (name === undefined) return undefined;
  return { number, text, name, key: KEYS_BY_SPELLING.get(name.toLowerCase()), value: rest.trim() };
}

function leadingKeyLines(lines: readonly BlockLine[]): KeyLine[] {
  const found: KeyLine[] = [];
  for (const line of lines) {
    const keyLine = asKeyLine(line);
    const { key, value = "" } = found.at(-1) ?? {};
    // The rest of a wrapped URL may have a colon in it.
    const isRest = key?.secret && continues({ key, value }, line.text) && !keyLine?.key;
    if (!keyLine || isRest) break;
    found.push(keyLine);
  }
  return found;
}

function readKeys(header: Header, lines: KeyLine[], report: Report): void {
  const seen = new Map<HeaderKey, string>();
  const warn = (line: number, key: string, text: string | undefined): void => {
    if (text) header.problems.push({ line, message: `${key}: ${text}`, warning: true });
  };
  for (const { number, text, name, key, value } of lines) {
    if (!key) {
      const slip = slipIn(text, true);
      const suggestion = slip?.key.name ?? nearest(name, KEY_NAMES).word;
      const message = `Unknown key ${quote(name)}; the nearest is ${suggestion}`;
      report(number, message, slip?.stops && slip.key.name, slip?.key.starts && slip.key);
      if (slip && !slip.stops) noteMaybeMeant(header, slip, number);
      continue;
    }
    if (value === "" && !key.guards?.(value)) continue;
    if (key.isProse?.(value)) {
      noteMaybeMeant(header, { key, value }, number);
      warn(
        number,
        key.name,
        "this reads like prose, so it has no effect. Put a blank line before the description",
      );
      continue;
    }
    if (key.essential && isProse(value)) {
      const advice = "put a blank line before the description, or quotes around a value";
      report(number, `${key.name} is ignored, since this reads like prose; ${advice}`);
      continue;
    }
    const unclearKey = (key.essential ?? key.guards?.(value)) && key.name;

    const earlier = seen.get(key);
    if (earlier !== undefined && !key.repeats) {
      if (earlier.toLowerCase() !== value.toLowerCase()) {
        report(number, `${key.name} is given twice, with different values`, unclearKey);
      }
      continue;
    }
    seen.set(key, value);
    const fault = faultIn(() => key.apply(header, value, number));
    if (fault) report(number, `${key.name}: ${fault}`, unclearKey, key.starts && key);
    else warn(number, key.name, key.warning?.(value));
  }
  const { words = [], line = 0 } = header.arguments ?? {};
  const fault = faultIn(() => resolveArguments(words, header.params));
  if (fault) report(line, `Arguments: ${fault}`, "Arguments");
  else warn(line, "Arguments", warningOnShift(words, header.params));
}

function faultIn(work: () => void): string | undefined {
  try {
    return void work();
  } catch (error) {
    if (error instanceof BadValue || error instanceof Failure) return error.message;
    throw error;
  }
}

function noteMaybeMeant(
  header: Header,
  { key, value, separated = true }: Pick<Slip, "key" | "value"> & Partial<Slip>,
  line: number,
): void {
  if (!key.isCertain || !key.names) return;
  // In a sentence, any word but the first may be a name by chance.
  const words = value.split(/[\s,;()"']+/, listsNames(value) ? undefined : 1).flatMap((
    word,
  ) => [word, word.replace(/[.!?:]+$/, "")]);
  header.maybeMeant.push({
    key: key.name,
    names: key.names,
    words,
    isList: separated && listsNames(value),
    line,
  });
}

function readDescription(
  header: Header,
  lines: BlockLine[],
  lastKey: KeyLine | undefined,
  report: Report,
): string {
  let inCodeFence = false;
  let previous: Pick<Slip, "key" | "value"> | undefined = lastKey?.key &&
    { key: lastKey.key, value: lastKey.value };

  const kept = lines.filter(({ number, text }, index) => {
    if (/^\s*(```|~~~)/.test(text)) inCodeFence = !inCodeFence;
    if (inCodeFence) return true;
    const slip = slipIn(text, index === 0) ?? (index === 0 ? brokenKey(text, lines[1]) : undefined);
    if (slip) {
      const advice = 'keys come first, as "Key: value" lines';
      const message = `${slip.key.name} has no effect in the description: ${advice}`;
      if (!slip.stops) noteMaybeMeant(header, slip, number);
      if (slip.stops || slip.separated || !slip.key.isCertain) {
        report(number, message, slip.stops && slip.key.name, slip.key);
      }
      previous = slip.key.wasProse && !slip.stops ? undefined : slip;
      if (!previous) return true;
    } else if (previous && continues(previous, text)) {
      const { key } = previous;
      previous = { key, value: `${previous.value} ${text.trim()}` };
      const message = `${key.name} seems to go on in this line: keep its value on one line`;
      const lost = (key.starts ?? key.wasProse) && key;
      report(number, message, key.guards?.(previous.value) && key.name, lost);
    } else {
      if (text.trim() !== "" || !previous?.key.secret || previous.value !== "") {
        previous = undefined;
      }
      return true;
    }
    // Descriptions are listed, and these lines may hold secrets.
    return !previous.key.secret && !/password/i.test(previous.value);
  });
  return kept.map((line) => line.text).join("\n").trim();
}

/** A key with a line break inside it, or before its colon. */
function brokenKey(text: string, next: BlockLine | undefined): Slip | undefined {
  return next && /^\w{1,16}$/.test(text.trim()) ? slipIn(text.trim() + next.text, true) : undefined;
}
