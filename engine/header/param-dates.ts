/** When and where words such as `today`, and times without an offset, are read. */
export interface Moment {
  now: number;
  timeZone: string;
}

export type Checked = { value: string } | { fault: string };

const DAYS_FROM_TODAY = new Map([["yesterday", -1], ["today", 0], ["tomorrow", 1]]);
/** A + that was not escaped in a query arrives as a space. */
const DATE_AND_TIME =
  /^(\S+?)(?:[T ](\d\d?):([0-5]\d)(:[0-5]\d(?:[.,]\d{1,9})?)?(Z| ?[-+]\d\d(?::?\d\d)?| \d\d:?\d\d)?)?$/i;
const NO_DATE = "must be a date such as 2027-01-31";
const NO_INSTANT = "must be a date and time such as 2027-01-31T09:30 or 2027-01-31T09:30:00+01:00";

/** Gives `2027-01-31`. */
export function checkDate(text: string, moment: Moment): Checked {
  const day = dayOf(text.trim(), moment, NO_DATE);
  return "fault" in day ? day : { value: day.toString() };
}

/** Gives `2027-01-31T08:30:00Z`. A day alone is its start. */
export function checkDateTime(text: string, moment: Moment): Checked {
  const { now, timeZone } = moment;
  if (/^now$/i.test(text.trim())) {
    return {
      value: Temporal.Instant.fromEpochMilliseconds(now).toString({ smallestUnit: "second" }),
    };
  }
  const [, date = "", hour, minute, seconds = "", offset] =
    DATE_AND_TIME.exec(text.trim().slice(0, 100)) ?? [];
  const day = dayOf(date, moment, NO_INSTANT);
  if ("fault" in day) return day;
  if (!hour) return { value: day.toZonedDateTime(timeZone).toInstant().toString() };

  const local = `${day}T${hour.padStart(2, "0")}:${minute}${seconds}`;
  try {
    if (!offset) return inZone(Temporal.PlainDateTime.from(local), timeZone);
    return { value: Temporal.Instant.from(local + offset.trim().replace(/^\d/, "+$&")).toString() };
  } catch {
    return { fault: NO_INSTANT };
  }
}

export function today({ now, timeZone }: Moment): Temporal.PlainDate {
  return Temporal.Instant.fromEpochMilliseconds(now).toZonedDateTimeISO(timeZone).toPlainDate();
}

function dayOf(
  text: string,
  moment: Moment,
  fault: string,
): Temporal.PlainDate | { fault: string } {
  const days = DAYS_FROM_TODAY.get(text.toLowerCase());
  if (days !== undefined) return today(moment).add({ days });
  if (/^\d\d?([-/])\d\d?\1\d{2,4}$/.test(text)) {
    return { fault: `is ambiguous, since day or month may come first; it ${fault}` };
  }
  const [year, month, day] = /^(\d{4})-(\d\d)-(\d\d)$/.exec(text)?.slice(1) ??
    /^(\d\d?)\.(\d\d?)\.(\d{4})$/.exec(text)?.slice(1).reverse() ?? [];
  if (!year) return { fault };
  try {
    const fields = { year: Number(year), month: Number(month), day: Number(day) };
    return Temporal.PlainDate.from(fields, { overflow: "reject" });
  } catch {
    return { fault: "names a day that the calendar does not have" };
  }
}

/** Where the clocks change, a guess would be an hour off without a word. */
function inZone(local: Temporal.PlainDateTime, timeZone: string): Checked {
  const earlier = local.toZonedDateTime(timeZone, { disambiguation: "earlier" });
  const later = local.toZonedDateTime(timeZone, { disambiguation: "later" });
  if (earlier.equals(later)) return { value: earlier.toInstant().toString() };
  return {
    fault: earlier.toPlainDateTime().equals(local)
      ? `comes twice in ${timeZone}; add ${earlier.offset} for the first, or ${later.offset}`
      : `does not exist in ${timeZone}, where the clocks skip it`,
  };
}
