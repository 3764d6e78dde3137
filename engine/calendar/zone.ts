import { quote } from "../text.ts";
import { refuse } from "./field.ts";

/** The zone's name in its official letter case, or undefined if there is no such zone. */
export function knownTimeZone(name: string): string | undefined {
  if (!/^[a-z][\w+/-]*$/i.test(name)) return undefined;
  try {
    return new Temporal.ZonedDateTime(0n, name).timeZoneId;
  } catch {
    return undefined;
  }
}

export function parseTimeZone(name: string): string {
  return knownTimeZone(name) ??
    refuse(`time zone ${quote(name)} is unknown; use a name such as UTC or Europe/Berlin`);
}

export function systemTimeZone(): string {
  return knownTimeZone(Temporal.Now.timeZoneId()) ?? "UTC";
}

/** The wall time at `instant`, in ISO form without a zone. */
export function localDateTime(instant: number, timeZone: string): string {
  return inZone(instant, timeZone).toPlainDateTime().toString();
}

/** A stretch of time over which a zone keeps one offset. All in milliseconds. */
export interface OffsetPeriod {
  start: number;
  end: number;
  offset: number;
  offsetBefore: number;
}

export function offsetPeriodAt(instant: number, timeZone: string): OffsetPeriod {
  const time = inZone(instant, timeZone);
  // "previous" excludes the instant itself, which may be the change.
  const start = inZone(instant + 1, timeZone).getTimeZoneTransition("previous");
  const before = start ? inZone(start.epochMilliseconds - 1, timeZone) : time;
  return {
    start: start?.epochMilliseconds ?? -Infinity,
    end: time.getTimeZoneTransition("next")?.epochMilliseconds ?? Infinity,
    offset: time.offsetNanoseconds / 1e6,
    offsetBefore: before.offsetNanoseconds / 1e6,
  };
}

function inZone(instant: number, timeZone: string): Temporal.ZonedDateTime {
  return Temporal.Instant.fromEpochMilliseconds(instant).toZonedDateTimeISO(timeZone);
}
