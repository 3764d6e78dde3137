import { refuseOtherDialects } from "./cron-dialects.ts";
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
  if (/^@reboot$/i.test(first)) {
    return { ...parseCron(["@daily", ...afterFirst]), normalized: "@reboot", atBoot: true };
  }
  if (first.startsWith("@")) {
    if (/^@every$/i.test(first)) refuse("@every is not known; write every five minutes as *:0/5");
    const fields = NICKNAMES.get(first.toLowerCase()) ??
      refuse(`${first} is not one of @reboot, ${[...NICKNAMES.keys()].join(", ")}`);
    return parseCron([...fields.split(" "), ...afterFirst]);
  }

  refuseOtherDialects(words);
  const [minute = "", hour = "", dayText = "", month = "", weekdayText = "", zone] = words;
  const [day = "", weekday = ""] = [dayText, weekdayText].map((text) => text.replace(/^\?$/, "*"));
  const timeZone = zone === undefined ? null : parseTimeZone(zone);
  return {
    normalized: words.slice(0, 5).join(" ").toLowerCase() + (timeZone ? ` ${timeZone}` : ""),
    years: null,
    minutes: values(minute, MINUTE),
    hours: values(hour, HOUR),
    months: values(month, NAMED_MONTH),
    ...daysOf(day, weekday),
    seconds: [0],
    timeZone,
  };
}

function values(text: string, kind: FieldKind): number[] {
  return parseField(text, kind, { rangeMark: "-" }).values;
}

function daysOf(
  day: string,
  weekday: string,
): Pick<CalendarEvent, "days" | "weekdays" | "fromMonthEnd" | "orLastDay" | "dayOrWeekday"> {
  const [, lastWeekday] = /^(\d|[a-z]{3})L$/i.exec(weekday) ?? [];
  // Sunday is both 0 and 7; at the end of a range its name means 7.
  const written = (lastWeekday ?? weekday).replace(/(?<!sun|sunday|0)-sun(day)?/gi, "-7");
  const weekdays = ascending(values(written, WEEKDAY).map((value) => value % 7));
  if (lastWeekday !== undefined) {
    if (day !== "*") refuse(`with ${weekday}, the day must be * or ?; use a second Schedule line`);
    return { weekdays, days: [1, 2, 3, 4, 5, 6, 7], fromMonthEnd: true, dayOrWeekday: false };
  }
  // As in crontab(5), a field that starts with * counts as unrestricted, even `*/2`.
  const dayOrWeekday = !day.startsWith("*") && !weekday.startsWith("*");
  const [isLast, back = "0"] = /^L(?:-([12]?\d|30))?$/i.exec(day) ?? [];
  if (isLast) return { weekdays, days: [Number(back) + 1], fromMonthEnd: true, dayOrWeekday };
  const items = day.split(",");
  const others = items.filter((item) => !/^L$/i.test(item));
  const orLastDay = others.length < items.length;
  return {
    weekdays,
    days: values(others.join(), DAY),
    fromMonthEnd: false,
    dayOrWeekday,
    orLastDay,
  };
}
