import { memo } from "../../base/memo.ts";
import { quote } from "../../base/text.ts";
import { onPlace } from "../../needs/need.ts";
import type { Shortage } from "../../needs/needs.ts";
import type { Sources } from "../check.ts";
import type { Concern, Item } from "../item.ts";

const MAX_NAMED = 10;

const concernsOf = memo((shortages: readonly Shortage[]): Concern[] =>
  shortages.map(({ script, worker, missing }) => {
    const named = missing.slice(0, MAX_NAMED).map(({ name, lack }) => `${quote(name)} ${lack}`);
    if (missing.length > MAX_NAMED) named.push(`and ${missing.length - MAX_NAMED} more`);
    const message = `It lacks what it needs${onPlace({ worker })}: ${named.join("; ")}. ` +
      "Provide that, or mend its Needs";
    return { script, subject: worker, message };
  })
);

export function findMissingNeeds({ needs }: Sources): Concern[] {
  return concernsOf(needs.shortages());
}

export function isNeedAwaited({ script = "", subject }: Item, { needs }: Sources): boolean {
  return needs.isAwaited(script, subject);
}
