import type { CalendarEvent } from "./event.ts";
import { offsetPeriodAt } from "./zone.ts";

const DAY = 86_400_000;
const EVERY_DAY = Array.from({ length: 31 }, (_, index) => index + 1);
const MONTH_LENGTHS = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/** Dates and weekdays repeat after this many years, so a longer search would find nothing. */
const GREGORIAN_CYCLE = 400;

/**
 * The first instant after `after` (both epoch milliseconds), or null if there is none.
 * A time that the clocks skip comes later by the length of the gap. A time that they repeat
 * counts on its first pass only, unless the event covers every hour.
 */
export function nextInstant(event: CalendarEvent, after: number, timeZone: string): number | null {
  if (event.atBoot) return null;
  for (let probe = after;;) {
    const { start, end, offset, offsetBefore } = offsetPeriodAt(probe, event.timeZone ?? timeZone);
    const since = Math.max(after, start - 1);
    const repeatedUntil = event.hours.length === 24 ? -Infinity : start - 1 + offsetBefore;
    const wall = nextWallTime(event, Math.max(since + offset, repeatedUntil));
    let instant = wall - offset;

    if (since + offsetBefore < start + offset) {
      const skipped = nextWallTime(event, since + offsetBefore);
      if (skipped < start + offset) instant = Math.min(instant, skipped - offsetBefore);
    }
    if (instant < end) return instant;
    // Only clocks that go back soon could bring a wall time that has passed round again.
    if (wall === Infinity && end - since > DAY) return null;
    // No clock change moves a time by two days, so the periods before that hold nothing.
    probe = end - since > DAY ? Math.max(end, wall - 2 * DAY) : end;
  }
}

/** The first instant of any of the events, so times that coincide count once. */
export function nextOfAny(
  events: readonly CalendarEvent[],
  after: number,
  timeZone: string,
): number | null {
  const first = Math.min(...events.map((event) => nextInstant(event, after, timeZone) ?? Infinity));
  return first === Infinity ? null : first;
}

export function nextInstants(
  events: readonly CalendarEvent[],
  after: number,
  timeZone: string,
  count: number,
  last = Number.MAX_VALUE,
): number[] {
  const next = (event: CalendarEvent, after: number): number =>
    nextInstant(event, after, timeZone) ?? Infinity;
  const coming = events.map((event) => ({ event, at: next(event, after) }));
  const instants: number[] = [];
  while (instants.length < count) {
    const first = Math.min(...coming.map(({ at }) => at));
    if (first > last) break;
    instants.push(first);
    for (const entry of coming) if (entry.at === first) entry.at = next(entry.event, first);
  }
  return instants;
}

/** ISO form in whole seconds, which is all that a schedule has. */
export function formatInstant(instant: number): string {
  return new Date(instant).toISOString().replace(".000Z", "Z");
}

/** Wall times are held as if they were UTC. Infinity if there is none. */
function nextWallTime(event: CalendarEvent, after: number): number {
  const firstYear = new Date(after).getUTCFullYear();
  const fitsIn = (month: number): boolean =>
    (event.days[0] ?? 1) <= (MONTH_LENGTHS[month - 1] ?? 0);
  const triesEveryDay = event.dayOrWeekday || event.orLastDay;
  const months = triesEveryDay ? event.months : event.months.filter(fitsIn);
  if (months.length === 0) return Infinity;
  for (const year of event.years?.filter((year) => year >= firstYear) ?? yearsFrom(firstYear)) {
    for (const month of months) {
      if (month === 2 && year % 4 !== 0 && !triesEveryDay && event.days[0] === 29) continue;
      const monthStart = Date.UTC(year, month - 1);
      const monthEnd = Date.UTC(year, month);
      if (monthEnd <= after) continue;
      const length = (monthEnd - monthStart) / DAY;
      const listed = event.fromMonthEnd
        ? event.days.map((day) => length + 1 - day).reverse()
        : event.days;
      for (const day of triesEveryDay ? EVERY_DAY : listed) {
        const midnight = monthStart + (day - 1) * DAY;
        if (day < 1 || day > length || midnight + DAY <= after) continue;
        if (!matchesDay(event, day, length, midnight)) continue;
        const time = nextTimeOfDay(event, after - midnight);
        if (time !== null) return midnight + time;
      }
    }
  }
  return Infinity;
}

function* yearsFrom(first: number): Generator<number> {
  for (let year = first; year <= first + GREGORIAN_CYCLE; year++) yield year;
}

function matchesDay(event: CalendarEvent, day: number, length: number, midnight: number): boolean {
  const onWeekday = (): boolean => event.weekdays?.includes(new Date(midnight).getUTCDay()) ?? true;
  const onDay = event.days.includes(event.fromMonthEnd ? length - day + 1 : day) ||
    (event.orLastDay === true && day === length);
  return event.dayOrWeekday ? onDay || onWeekday() : onDay && onWeekday();
}

function nextTimeOfDay(event: CalendarEvent, after: number): number | null {
  for (const hour of event.hours) {
    if ((hour + 1) * 3_600_000 <= after) continue;
    for (const minute of event.minutes) {
      const start = hour * 3_600_000 + minute * 60_000;
      if (start + 60_000 <= after) continue;
      const second = event.seconds.find((second) => start + second * 1000 > after);
      if (second !== undefined) return start + second * 1000;
    }
  }
  return null;
}
