import { LIST_ITEM, unquote } from "../base/quoting.ts";

const KEY_LINE = /^(.*?(?:after(?:failure)?|preview)\s*:)(.*?)(<\/webact>.*)?$/is;

/** Ways to write a name in place of `written`, the one that changes least first. */
export const QUOTINGS: readonly ((name: string, written: string) => string)[] = [
  (name, written) => unquote(written) === written ? name : written[0] + name + written.at(-1),
  (name) => `"${name.replaceAll('"', '\\"')}"`,
  (name) => `'${name}'`,
];

/** An `After`, `AfterFailure` or `Preview` line, with what `replace` gives for each item that names `script`. */
export function replacePredecessor(
  line: string,
  script: string,
  replace: (written: string) => string,
): string {
  const [, key = line, value = "", closingTag = ""] = KEY_LINE.exec(line) ?? [];
  const items = value.replace(
    LIST_ITEM,
    (item) => unquote(item.trim()) === script ? item.replace(item.trim(), replace) : item,
  );
  return key + items + closingTag;
}
