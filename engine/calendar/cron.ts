import type { CalendarEvent } from "./event.ts";
import {
  ascending,
  DAY,
  type FieldKind,
  HOUR,
  MINUTE,
  MONTH,
  parseField,
  refuse,
  WEEKDAY_NAMES,
} from "./field.ts";
import { parseTimeZone } from "./zone.ts";

const NICKNAMES = new Map([
  ["@hourly", "0 * * * *"],
  ["@daily", "0 0 * * *"],
  ["@midnight", "0 0 * * *"],
  ["@weekly", "0 0 * * 0"],
  ["@monthly", "0 0 1 * *"],
  ["@yearly", "0 0 1 1 *"],
  ["@annually", "0 0 1 1 *"],
]);

const NAMED_MONTH: FieldKind = {
  ...MONTH,
  names: "january february march april may june july august september october november december"
    .split(" "),
};
const WEEKDAY: FieldKind = { name: "weekday", min: 0, max: 7, names: WEEKDAY_NAMES };

/** Five crontab fields or a nickname, then an optional time zone. */
export function parseCron(words: readonly string[]): CalendarEvent {
  const [first = "", ...afterFirst] = words;
  if (first.startsWith("@")) {
    const fields = NICKNAMES.get(first.toLowerCase()) ??
      refuse(`${first} is not one of ${[...NICKNAMES.keys()].join(", ")}`);
    return parseCron([...fields.split(" "), ...afterFirst]);
  }

  const [minute = "", hour = "", day = "", month = "", weekday = "", zone, ...extra] = words;
  if (weekday === "" || extra.length > 0 || (zone !== undefined && !/^[a-z]/i.test(zone))) {
    refuse("a crontab line has five fields (minute hour day month weekday), then at most a zone");
  }
  const values = (text: string, kind: FieldKind): number[] =>
    parseField(text, kind, { rangeMark: "-" }).values;
  const timeZone = zone === undefined ? null : parseTimeZone(zone);
  // Sunday is both 0 and 7; at the end of a range its name means 7.
  const weekdays = values(weekday.replace(/(?<!sun|sunday|0)-sun(day)?/gi, "-7"), WEEKDAY);
  return {
    normalized: words.slice(0, 5).join(" ").toLowerCase() + (timeZone ? ` ${timeZone}` : ""),
    weekdays: ascending(weekdays.map((value) => value % 7)),
    years: null,
    months: values(month, NAMED_MONTH),
    days: values(day, DAY),
    fromMonthEnd: false,
    // As in crontab(5), a field that starts with * counts as unrestricted, even `*/2`.
    dayOrWeekday: !day.startsWith("*") && !weekday.startsWith("*"),
    hours: values(hour, HOUR),
    minutes: values(minute, MINUTE),
    seconds: [0],
    timeZone,
  };
}
