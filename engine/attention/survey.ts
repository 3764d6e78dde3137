import type { Check, Sources } from "./check.ts";
import { type Item, keyOf } from "./item.ts";
import type { Entry } from "./notice-plan.ts";

export interface Survey {
  /** By key. */
  items: Map<string, Item>;
  /** When the next will come, if nothing changes. */
  nextAt: number;
  /** Of a check that broke. */
  error?: unknown;
}

/** One check's items. A check that breaks is an item itself, and ends none of those that are `known`. */
export function survey(
  check: Check,
  sources: Sources,
  known: ReadonlyMap<string, Entry>,
  now: number,
): Survey {
  const { kind } = check;
  const found: Survey = { items: new Map(), nextAt: Infinity };
  try {
    for (const concern of check.find(sources, now)) {
      const { script, subject, run, message, detail, channel, quietUntil } = concern;
      if (concern.since !== undefined && concern.since > now) {
        found.nextAt = Math.min(found.nextAt, concern.since);
        continue;
      }
      const key = keyOf({ kind, script, subject });
      const since = concern.since ??
        Math.min(concern.began ?? known.get(key)?.item.since ?? now, now);
      found.items.set(key, {
        kind,
        script,
        subject,
        run,
        message,
        detail,
        channel,
        quietUntil,
        since,
      });
    }
  } catch (error) {
    found.error = error;
    const message = `The check for ${kind} items fails. See the server's log`;
    const item = { kind: "server", subject: kind, message, since: now } as const;
    found.items.set(keyOf(item), item);
  }
  for (const [key, { item, toldAt, goneAt }] of check.tells === "nobody" ? [] : known) {
    if (item.kind !== kind || goneAt !== undefined || found.items.has(key)) continue;
    const stays = "error" in found || (toldAt !== undefined && isAway(item, check, sources)) ||
      check.isUnsure?.(item, sources);
    if (stays) found.items.set(key, item);
  }
  return found;
}

/** A script's items are not over just because script-dir has dropped. */
function isAway({ script }: Item, { isOfRuns }: Check, { catalog, queue }: Sources): boolean {
  if (script === undefined || (isOfRuns && !queue.has(script))) return false;
  const { halfWritten = false } = catalog.cached(script) ?? { halfWritten: true };
  return halfWritten && catalog.mayReturn(script, Infinity);
}
