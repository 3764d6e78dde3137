import { foldName, slipsBetween } from "../base/text.ts";
import { defaultHeader } from "./fields.ts";
import { type HeaderKey, type Place, type Reading, spellingsOf } from "./key.ts";
import { HEADER_KEYS } from "./keys.ts";
import { asItLooks } from "./lookalikes.ts";
import { isOneWord } from "./prose.ts";

/** A line that has no effect as it stands, but was meant as a key rather than as prose. */
export interface Slip {
  key: HeaderKey;
  value: string;
  /** It leaves in doubt whether, for whom or with which checks the script runs. */
  stops: boolean;
  /** It had its colon. */
  separated: boolean;
}

const SPELLINGS = HEADER_KEYS.flatMap((key) =>
  spellingsOf(key).map((spelling) => ({ key, name: spelling.toLowerCase() }))
);
const LONGEST_KEY = 32;

/** Tells a key that is misspelt, misplaced or without its colon from prose that starts like one. */
export function slipIn(text: string, amongKeys: boolean): Slip | undefined {
  const start = text.search(/\p{L}/u);
  const marks = text.slice(0, start).trim();
  const plainMarks = /^[\s#/*;-]*$/.test(marks);
  if (start < 0 || !(amongKeys || /^[\s#/*;%>+•\p{Cf}-]*$/u.test(marks))) return undefined;

  for (const reading of readingsOf(text.slice(start), amongKeys)) {
    const { word, value, separated } = reading;
    for (const { key, name } of SPELLINGS) {
      if (Math.abs(word.length - name.length) > 2) continue;
      const slips = slipsBetween(word, name);
      const weighty = key.guards !== undefined || key.secret;
      if (slips > 0 && name.length < 5) continue;
      if (slips > Number(separated) + Number(weighty ?? false)) continue;
      if (slips > 0 && (isRealWord(word) || (slips > 1 && word[0] !== name[0]))) continue;
      // After a bullet or a heading's mark, words without a colon are prose.
      if (!separated && marks !== "" && !key.secret) continue;

      const labelled = separated && plainMarks && (slips === 0 || amongKeys);
      if (!looksLikeValue(key, value, { ...reading, labelled })) continue;
      const stops = Boolean(key.guards?.(value)) && (slips > 0 || !key.isHarmless?.(value)) &&
        (key.isCertain?.(value) ?? true);
      return { key, value, stops, separated };
    }
  }
  return undefined;
}

/** Whether `text` is the rest of the value before it, which an editor or its author wrapped. */
export function continues({ key, value }: Pick<Slip, "key" | "value">, text: string): boolean {
  const line = text.trim();
  if (line === "" || key.freeText) return false;
  const place = { word: "", value: line, separated: false, amongKeys: false, labelled: false };
  if (/^$|[,\\]$/.test(value) && looksLikeValue(key, line, place)) return true;
  return key.goesOn?.(line, value) ?? false;
}

function* readingsOf(line: string, amongKeys: boolean): Generator<Reading> {
  const reading = (end: number, separator: string): Reading => {
    const word = foldName(asItLooks(line.slice(0, end))).replace(/\*+$/, "");
    const value = line.slice(end + separator.length).replace(/^[\s:;=.,>–—-]+/, "").trim();
    const separated = /[:=：]/.test(separator);
    const spaced = /\S\s+\S/.test(line.slice(0, end));
    return withoutSynonym({ word, value, spaced, separated, amongKeys });
  };
  for (
    const { 0: separator, index } of line.slice(0, LONGEST_KEY).matchAll(/\s*[:=：]|[\s;]+|$/g)
  ) {
    yield reading(index, separator);
  }
  // A key and its value with nothing between them, or something else than a colon, are one word.
  const lower = line.slice(0, LONGEST_KEY).toLowerCase();
  const glued = SPELLINGS.find(({ key, name }) => key.guards && lower.startsWith(name));
  if (!amongKeys || !glued || isRealWord(lower)) return;
  const end = glued.name.length;
  const [next = " "] = line.slice(end, end + 2);
  if (!/\s/.test(next)) yield* [reading(end, ""), reading(end, next)];
}

function withoutSynonym(reading: Reading): Reading {
  for (const key of HEADER_KEYS) {
    const value = key.synonym?.(reading);
    if (value !== undefined) return { ...reading, word: key.name.toLowerCase(), value };
  }
  return reading;
}

function isRealWord(word: string): boolean {
  return HEADER_KEYS.some(({ nearWords }) => nearWords?.test(word));
}

function looksLikeValue(key: HeaderKey, value: string, place: Place): boolean {
  if (value === "") return key.standsAlone?.(place) ?? false;
  if (key.freeText) return place.labelled || (place.amongKeys && isOneWord(value));
  const byDefault = (): boolean =>
    accepts(key, value) || (isOneWord(value) && (place.labelled || /^\d/.test(value)));
  return key.looksLike ? key.looksLike(value, place, byDefault) : byDefault();
}

function accepts(key: HeaderKey, value: string): boolean {
  try {
    key.apply(defaultHeader(), value, 0);
    return true;
  } catch {
    return false;
  }
}
