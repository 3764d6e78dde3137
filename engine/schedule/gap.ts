import type { CalendarEvent } from "../calendar/event.ts";
import { formatInstant, nextInstants } from "../calendar/next.ts";

const MAX_COUNTED = 10_000;

/** How many times lie from `first` up to `last`, and a sentence that says so with the `cause`. */
export function describeGap(
  events: readonly CalendarEvent[],
  { first, last, timeZone, cause }: {
    first: number;
    last: number;
    timeZone: string;
    cause: string;
  },
): { times: number; reason: string } {
  const missed = nextInstants(events, first - 1, timeZone, MAX_COUNTED + 1, last);
  const times = Math.max(1, missed.length);
  const [from, to] = [first, missed.at(-1) ?? first].map(formatInstant);
  const which = times === 1
    ? `1 scheduled time was missed, at ${from}`
    : times > MAX_COUNTED
    ? `Over ${MAX_COUNTED} scheduled times were missed, since ${from}`
    : `${times} scheduled times were missed, from ${from} to ${to}`;
  return { times, reason: `${which}: ${cause}` };
}
