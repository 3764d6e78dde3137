import { WEEKDAY_NAMES } from "./field.ts";

type Example = [expression: string, meaning: string];

/** By the field that an error begins with: the example in systemd's form, and in cron's. */
const BY_FIELD: readonly [field: RegExp, meaning: string, systemd: string, cron: string][] = [
  [/^(minute|second)/, "every 15 minutes", "*:0/15", "*/15 * * * *"],
  [/^(hour|time )(?!zone)/, "every day at 18:30", "18:30", "30 18 * * *"],
  [/^(day|date)/, "on the 1st and 15th at 06:00", "*-*-1,15 06:00", "0 6 1,15 * *"],
  [/^(month|year)/, "each 31 January at 06:00", "*-01-31 06:00", "0 6 31 1 *"],
  [/time zone/, "every day at 08:00 in Berlin", "08:00 Europe/Berlin", "0 8 * * * Europe/Berlin"],
];
const INTERVAL = /^(?:@?every|each)?\s*(\d+)?\s*(m|mins?|minutes?|h|hrs?|hours?)$/;
const CLOCK = /(?:^|\s)(\d\d?)(?:[:.h](\d\d))?\s*([ap]m)?$/;
const FILLERS = /\b(every|each|daily|weekly|day|at|on|and)\b|,/g;
const DAY_GROUPS = new Map([["weekday", "Mon..Fri"], ["weekend", "Sat,Sun"]]);

/** A right schedule, as near as can be told to the wrong `expression`, whose error is `fault`. */
export function exampleFor(expression: string, fault: string, isCron: boolean): string {
  const words = expression.trim().toLowerCase();
  const [
    ,
    meaning = "Monday to Friday at 08:00",
    systemd = "Mon..Fri 08:00",
    cron = "0 8 * * 1-5",
  ] = BY_FIELD.find(([field]) => field.test(fault)) ?? [];
  const [example, means] = asInterval(words) ?? asDaysAndTime(words) ??
    [isCron ? cron : systemd, meaning];
  return `For example, "${example}" is ${means}`;
}

/** Such as "every 5 minutes". Only what divides the hour or the day comes out even. */
function asInterval(words: string): Example | undefined {
  const [, count = "1", unit] = INTERVAL.exec(words) ?? [];
  if (unit === undefined) return undefined;
  const isHours = unit.startsWith("h");
  const [whole, usual] = isHours ? [24, 6] : [60, 15];
  const step = whole % Number(count) === 0 && Number(count) < whole ? Number(count) : usual;
  if (step === 1) return isHours ? ["hourly", "every hour"] : ["minutely", "every minute"];
  return isHours
    ? [`0/${step}:00`, `every ${step} hours`]
    : [`*:0/${step}`, `every ${step} minutes`];
}

/** Such as "every monday at 8pm" or "daily 6:30". */
function asDaysAndTime(words: string): Example | undefined {
  const clock = CLOCK.exec(words);
  if (!clock) return undefined;
  const [, written, minute = "00", half] = clock;
  const hour = half ? Number(written) % 12 + (half === "pm" ? 12 : 0) : Number(written);
  const days = words.slice(0, clock.index).replace(FILLERS, " ").split(/\s+/).filter(Boolean)
    .map(daysNamed);
  if (hour > 23 || Number(minute) > 59 || days.includes(undefined)) return undefined;
  const time = `${String(hour).padStart(2, "0")}:${minute}`;
  return days.length === 0 ? [time, `every day at ${time}`] : [
    `${days.map((day = "") => DAY_GROUPS.get(day) ?? day.slice(0, 3)).join()} ${time}`,
    `every ${days.join(" and ")} at ${time}`,
  ];
}

function daysNamed(word: string): string | undefined {
  const singular = word.replace(/s$/, "");
  const name = WEEKDAY_NAMES.find((day) => singular.length >= 3 && day.startsWith(singular));
  return name
    ? name.charAt(0).toUpperCase() + name.slice(1)
    : DAY_GROUPS.has(singular)
    ? singular
    : undefined;
}
