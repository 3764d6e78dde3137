import { foldName, nearest, quote } from "../../engine/base/text.ts";
import { refusal } from "../../engine/runs/params/given.ts";
import type { Tool } from "./tool.ts";

/** n8n adds these to each call. They are no slips, whatever they resemble. */
const CLIENTS_OWN = ["toolCallId", "sessionId", "chatInput", "action", "tool"];
const MAX_KEYS = 1000;
const MAX_NAMED = 10;

/**
 * Takes out the keys that the tool lacks, and words a notice of them. Throws for one that was
 * probably meant for a parameter, since its default would run instead.
 */
export function withoutStrayKeys(
  given: Record<string, unknown>,
  { definition, formerKeys, withheld = [] }: Tool,
): { known: Record<string, unknown>; notice?: string } {
  const keys = Object.keys(definition.inputSchema.properties ?? {});
  const known = new Map<string, unknown>();
  const strays: string[] = [];
  for (const [written, value] of Object.entries(given)) {
    const key = formerKeys?.get(written) ?? written;
    if (known.has(key)) throw refusal({ name: key }, "is given more than once");
    if (keys.includes(key)) known.set(key, value);
    else strays.push(key);
  }
  const missing = keys.filter((key) => !known.has(key));
  const refused = strays.find((stray, at) =>
    at >= MAX_KEYS || isMeantFor(stray.slice(0, 200), [...keys, ...withheld], missing)
  );
  if (refused !== undefined) {
    throw refusal(
      { name: refused },
      `is not one of this tool's: ${keys.join(", ") || "it has none"}`,
    );
  }
  const named = strays.slice(0, MAX_NAMED).map(quote).join(", ");
  const more = strays.length > MAX_NAMED ? " and more" : "";
  return {
    known: Object.fromEntries(known),
    notice: named ? `Ignored ${named}${more}: this tool has no such parameter.` : undefined,
  };
}

function isMeantFor(stray: string, names: string[], missing: string[]): boolean {
  if (CLIENTS_OWN.includes(stray)) return nearest(stray, names).distance === 0;
  const isSlip = (name: string): boolean =>
    nearest(stray, [name]).distance <= Math.min(2, Math.floor(foldName(name).length / 2));
  // As `dry` for `dry_run`, or `script_name` for `script`.
  const overlaps = (name: string): boolean => hasWordsOf(stray, name) || hasWordsOf(name, stray);
  return names.some(isSlip) || missing.some(overlaps);
}

function hasWordsOf(whole: string, part: string): boolean {
  const words = (name: string): string[] =>
    name.split(/[-_.\s]+|(?<=[a-z])(?=[A-Z])/).map(foldName).filter(Boolean);
  return words(part).length > 0 && words(part).every((word) => words(whole).includes(word));
}
