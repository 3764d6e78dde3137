import { Failure } from "../../engine/base/errors.ts";
import { quote } from "../../engine/base/text.ts";
import { parseDuration } from "../../engine/base/units.ts";

export const INSTANT_FORMS =
  "an ISO instant, a date or local time in the server's zone, or a duration such as 2h";

/**
 * Epoch milliseconds. A duration counts from now in `direction`. A date is its start, or with
 * `wholeDay` its end.
 */
export function parseInstant(
  name: string,
  text: string,
  { timeZone, direction, wholeDay }: { timeZone: string; direction: 1 | -1; wholeDay?: boolean },
): number {
  const span = direction < 0 ? text.replace(/ ago$/i, "") : text;
  const duration = /[a-z]$/i.test(span) ? parseDuration(span) : undefined;
  // A + that was not escaped in a query arrives as a space.
  const iso = text.replace(/(:\d\d(?:\.\d+)?) (?=\d\d:?\d\d$)/, "$1+");
  try {
    if (duration !== undefined) {
      return Temporal.Now.instant().add({ milliseconds: direction * duration }).epochMilliseconds;
    }
    if (/:.*(Z|[+-]\d\d(:?\d\d)?)$/i.test(iso)) return Temporal.Instant.from(iso).epochMilliseconds;
    const days = Number(Boolean(wholeDay) && iso.length <= 10);
    return Temporal.PlainDateTime.from(iso).add({ days }).toZonedDateTime(timeZone)
      .epochMilliseconds;
  } catch {
    throw new Failure("bad-request", `${name} ${quote(text)} is not ${INSTANT_FORMS}`);
  }
}

/** A listing's `since` and `until`. A date in `until` includes its day. */
export function periodOf(
  query: { since?: string; until?: string },
  timeZone: string,
): Record<"since" | "until", number | undefined> {
  const [since, until] = (["since", "until"] as const).map((name) =>
    query[name] === undefined
      ? undefined
      : parseInstant(name, query[name], { timeZone, direction: -1, wholeDay: name === "until" })
  );
  return { since, until };
}
