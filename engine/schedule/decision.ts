import { type Restore, RESTORED } from "../history/restore.ts";
import type { Pauses } from "../runs/pauses.ts";
import type { Gap } from "../runs/skips.ts";
import { describeGap, MAX_COUNTED } from "./gap.ts";
import { advanced, type Mark, type Slot } from "./marks.ts";
import { nextAfter, type Plan, slotsOf } from "./plan.ts";

export interface Circumstances {
  now: number;
  pauses: Pick<Pauses, "covers" | "spansOutside">;
  /** Starts up to then passed before this server had the script. */
  takenOnAt?: number;
  /** Why a time that had come could not be dealt with before. */
  obstacle?: string;
  restore?: Pick<Restore, "at" | "lostUntil">;
}

/** All of it is one commit. */
export interface Decision {
  mark: Mark;
  gap?: Gap;
  trigger?: "schedule" | "catch-up";
}

/** A time that is reached later than this was missed, not merely delayed by a busy machine. */
const MAX_LATENESS = 30_000;
/** A gap is not worth a message if the script is about to run anyway. */
const SOON = 3_600_000;

/** Deals with the times that were missed, and with the first that was not. More may be due after it. */
export function decide(plan: Plan, circumstances: Circumstances): Decision {
  const { now, pauses, takenOnAt = -Infinity, restore } = circumstances;
  const { script, mark: before, catchUp, randomDelay } = plan;
  const owed = (after: number, last: number, count: number): Slot[] => [
    ...before.delayed ? [before.delayed] : [],
    ...pauses.spansOutside(script, Math.max(after, before.handledUntil), last)
      .flatMap(([after, last]) => slotsOf(plan, after, last, count)),
  ];
  const lateUntil = Math.max(takenOnAt, now - MAX_LATENESS - 1);
  // What a lost part of the history may have dealt with must not be dealt with again.
  const lostUntil = Math.min(restore?.lostUntil ?? -Infinity, takenOnAt);
  const isPast = ({ due, start }: Slot): boolean => start <= lateUntil || due <= lostUntil;
  const current = owed(lateUntil - randomDelay, now, Infinity).find((slot) => !isPast(slot));
  const missed = owed(-Infinity, current?.due ?? now, MAX_COUNTED + 2)
    .filter((slot) => isPast(slot) && !pauses.covers(script, slot.start))
    .slice(0, MAX_COUNTED + 1);

  const delayed = current && current.start > now ? current : undefined;
  const mark = { ...advanced(before, plan.due, current?.due ?? now, now), delayed };
  const isOnTime = current && !delayed && !pauses.covers(script, current.start);
  const isUnhandled = missed.some(({ due }) => due > lostUntil);
  const makesUp = catchUp && (isUnhandled || (isOnTime && circumstances.obstacle !== undefined));
  const wanted = makesUp ? "catch-up" : "schedule";
  const trigger = (makesUp || isOnTime) && !pauses.covers(script, now) ? wanted : undefined;

  const [first] = missed;
  if (!first) return { mark, trigger };
  const nextStart = delayed?.start ?? nextAfter(plan, mark.handledUntil);
  const gap = {
    script,
    times: missed.length,
    since: first.due,
    reason: describeGap(missed, causeOf(first, circumstances)),
    notifies: isUnhandled && !trigger && nextStart - now > SOON,
  };
  return { mark, gap, trigger };
}

function causeOf(
  { due, start }: Slot,
  { takenOnAt = -Infinity, obstacle, restore }: Circumstances,
): string {
  if (restore && due <= Math.min(restore.at, takenOnAt)) {
    return `the server was not running, or their records were lost when ${RESTORED}`;
  }
  if (start <= takenOnAt) return "the server was not running, or did not have the script";
  return obstacle ?? "the machine was asleep or stalled, or its clock jumped";
}
