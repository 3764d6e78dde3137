import type { Header, NameKind } from "./fields.ts";

/** A row of the table of keys. */
export interface HeaderKey extends Appearance, Suggestions {
  name: string;
  otherSpellings?: string[];
  help: string;
  repeats?: true;
  /** True where it decides whether, for whom or with which checks the script runs: doubt stops it. */
  guards?(value: string): boolean;
  /** Without it the script would do something else, so a fault in its value stops the script. */
  essential?: true;
  /** It starts the script, so a line without effect leaves that waiting for ever. */
  starts?: true;
  /** Released versions took it for prose, so in a description it gets a warning at most. */
  wasProse?: true;
  /** Of such a key that guards: this value is prose, also among the keys, and is only warned of. */
  isProse?(value: string): boolean;
  /**
   * Of such a key: whether this value can be nothing else. With any other, a line without effect
   * stops the script only if the config knows a name in it; see `Header.maybeMeant`.
   */
  isCertain?(value: string): boolean;
  /** The value is never shown, even from a line that has no effect. */
  secret?: true;
  /** Throws BadValue, or a calendar Failure. */
  apply(header: Header, value: string, line: number): void;
  /** Of a value that has been applied: how it may mislead, and what to write instead. */
  warning?(value: string): string | undefined;
}

/** What tells a misspelt or misplaced key from prose that starts like it. */
export interface Appearance {
  /** Any text is a value, so the value cannot tell the key from prose. */
  freeText?: true;
  /** For a key whose `apply` takes too much or too little. `byDefault` is what holds without this. */
  looksLike?(value: string, place: Place, byDefault: () => boolean): boolean;
  /** Whether the key is meant though no value follows it. */
  standsAlone?(place: Place): boolean;
  /** Whether `line` is the rest of the value `before`, which was wrapped. */
  goesOn?(line: string, before: string): boolean;
  /** Of a key that guards: losing this value leaves nothing in doubt. */
  isHarmless?(value: string): boolean;
  /** Words that descriptions start with, and that lie within a slip or two of the key. Lower case. */
  nearWords?: RegExp;
  /** The value that a line means, if its word is no key but says what this one would. */
  synonym?(reading: Reading): string | undefined;
}

/** One way to cut a line into a key and a value. */
export interface Reading {
  /** In lower case, without spaces. Empty for the rest of a wrapped value. */
  word: string;
  value: string;
  /** It was written as several words. */
  spaced?: boolean;
  /** A colon or `=` stands between them. */
  separated: boolean;
  /** No blank line or prose lies between this line and the keys. */
  amongKeys: boolean;
}

export interface Place extends Reading {
  /** It is plainly "Key: something", and only the something could be prose. */
  labelled: boolean;
}

/** What the editor completes after the key. */
export interface Suggestions {
  /** All its values or some examples, each with what it means, or with nothing. */
  suggests?: Readonly<Record<string, string>>;
  names?: NameKind;
  /** It takes several values, with commas between them. */
  list?: true;
}

export const ALWAYS = (): boolean => true;

export function spellingsOf({ name, otherSpellings = [] }: HeaderKey): string[] {
  return [name, ...otherSpellings];
}
