import type { Recipients } from "../header/fields.ts";
import type { Notice } from "../notify/notices.ts";
import type { Item } from "./item.ts";

/** What is remembered of an item, so that it is told once. Times are epoch milliseconds. */
export interface Entry {
  item: Item;
  seenAt: number;
  toldAt?: number;
  /** Those of its script, unless it is for the channels. */
  recipients?: Partial<Recipients>;
  /** Those who were told last, and so hear when it is over. */
  told?: Partial<Recipients>;
  /** Since when it has not been found. */
  goneAt?: number;
}

export interface NoticePlan {
  entries: Map<string, Entry>;
  notices: Notice[];
  /** When there will be more to tell, if nothing changes. */
  wakeAt: number;
}

const MINUTE = 60_000;
const REMIND_AFTER = 24 * 60 * MINUTE;
/** An item that is back this soon was not over, and others of its cause have had time to go too. */
const STAYS_GONE = { recipients: 2000, channels: 10_000 };

/** Decides what is told now, of `found` and of what was `known`. Both are by key. */
export function planNotices(
  known: ReadonlyMap<string, Entry>,
  found: ReadonlyMap<string, Pick<Entry, "item" | "recipients">>,
  isHeard: (notice: Notice) => boolean,
  now: number,
): NoticePlan {
  // The clock may have been set back.
  const past = (time = now): number => Math.min(time, now);
  const entries = new Map<string, Entry>();
  for (const [key, entry] of known) {
    if (entry.toldAt === undefined || found.has(key)) continue;
    entries.set(key, {
      ...entry,
      recipients: entry.told,
      toldAt: past(entry.toldAt),
      goneAt: past(entry.goneAt),
    });
  }
  for (const [key, current] of found) {
    const { seenAt, toldAt, told } = known.get(key) ?? {};
    entries.set(key, { ...current, told, seenAt: past(seenAt), toldAt: toldAt && past(toldAt) });
  }

  const notices: Notice[] = [];
  let wakeAt = Infinity;
  for (const group of Map.groupBy(entries, ([key, entry]) => causeOf(entry) ?? key).values()) {
    const dueAt = group.map(([, entry]) => dueAtOf(entry));
    const first = dueAt.reduce((a, b) => Math.min(a, b));
    // Items of one cause wait for each other, for up to a minute.
    const at = dueAt.reduce(
      (last, due) => due <= first + MINUTE ? Math.max(last, due) : last,
      first,
    );
    for (const [key, entry] of group) {
      const notice = { ...entry.item, recipients: entry.recipients, phase: phaseOf(entry) };
      const due = Math.max(at, dueAtOf(entry));
      if (due > now) wakeAt = Math.min(wakeAt, due);
      else if (notice.phase === "over") {
        notices.push(notice);
        entries.delete(key);
      } else if (isHeard(notice)) {
        notices.push(notice);
        entries.set(key, { ...entry, toldAt: now, told: entry.recipients });
        wakeAt = Math.min(wakeAt, now + REMIND_AFTER);
      }
    }
  }
  return { entries, notices, wakeAt };
}

function phaseOf({ toldAt, goneAt }: Entry): Notice["phase"] {
  return goneAt !== undefined ? "over" : toldAt === undefined ? "new" : "still";
}

function dueAtOf({ item, recipients, seenAt, toldAt, goneAt }: Entry): number {
  if (goneAt !== undefined) return goneAt + STAYS_GONE[recipients ? "recipients" : "channels"];
  if (toldAt !== undefined) return toldAt + REMIND_AFTER;
  // What comes and goes within a minute, such as a half-finished edit, is nothing for the channels.
  return recipients ? item.quietUntil ?? seenAt : seenAt + MINUTE;
}

/** Undefined for an item that waits for no other. One cause can read differently in each script. */
function causeOf(entry: Entry): string | undefined {
  return entry.recipients ? undefined : `${phaseOf(entry)} ${entry.item.kind}`;
}
