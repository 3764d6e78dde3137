import { session } from "./session.ts";

const relative = new Intl.RelativeTimeFormat("en", { style: "short" });
const CLOCK = { hour: "numeric", minute: "2-digit" } as const;
const MINUTE = { ...CLOCK, month: "short", day: "numeric" } as const;
const STYLES = {
  exact: { ...MINUTE, year: "numeric", second: "2-digit" },
  dated: { ...MINUTE, year: "numeric", weekday: "short" },
  near: { ...CLOCK, weekday: "short" },
  clock: CLOCK,
  thisYear: MINUTE,
  otherYear: { ...MINUTE, year: "numeric" },
} as const;
const formats = new Map<string, Intl.DateTimeFormat>();

export const BROWSER_ZONE: string = Intl.DateTimeFormat().resolvedOptions().timeZone;

let compared: { zone: string; differs: boolean } | undefined;

/** The server's time zone, if its clocks differ from the browser's in some season. */
export function foreignZone(): string | undefined {
  const zone = session.value?.timeZone;
  if (zone && compared?.zone !== zone) {
    const seasons = [0, 1, 2, 3].map((quarter) => new Date(Date.now() + quarter * 91 * 86_400_000));
    try {
      compared = {
        zone,
        differs: seasons.some((time) =>
          time.toLocaleString("en", { timeZone: zone }) !== time.toLocaleString("en")
        ),
      };
    } catch {
      // This browser does not know the zone.
      compared = { zone, differs: true };
    }
  }
  return compared?.differs ? zone : undefined;
}

/** In the browser's zone, which is named if it is not the server's. */
export function absoluteTime(instant: string, style: keyof typeof STYLES = "exact"): string {
  const timeZoneName = foreignZone() ? "short" : undefined;
  const key = `${style} ${timeZoneName}`;
  const format = formats.get(key) ??
    new Intl.DateTimeFormat(undefined, { ...STYLES[style], timeZoneName });
  formats.set(key, format);
  return format.format(new Date(instant));
}

const UNITS: [Intl.RelativeTimeFormatUnit, number][] = [
  ["year", 365 * 86_400],
  ["month", 30 * 86_400],
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
];

export function relativeTime(instant: string): string {
  const seconds = (Date.parse(instant) - Date.now()) / 1000;
  const [unit, size] = UNITS.find(([, size]) => Math.abs(seconds) >= size) ?? [];
  if (!unit || !size) return seconds > 1 ? "within a minute" : "just now";
  return relative.format(Math.round(seconds / size), unit).replace(".", "");
}

/** The time on the clock, with as much of the date as is needed. */
export function clockTime(instant: string): string {
  const [time, now] = [new Date(instant), new Date()];
  const midnightOf = (date: Date): number => new Date(date).setHours(0, 0, 0, 0);
  const days = Math.round((midnightOf(time) - midnightOf(now)) / 86_400_000);
  const day = ["yesterday", "today", "tomorrow"][days + 1];
  if (day) return `${day} ${absoluteTime(instant, "clock")}`;
  return absoluteTime(instant, time.getFullYear() === now.getFullYear() ? "thisYear" : "otherYear");
}

export function scheduledTime(instant: string): string {
  return absoluteTime(instant, new Date(instant).getSeconds() === 0 ? "dated" : "exact");
}

export function duration(milliseconds: number): string {
  const seconds = Math.floor(milliseconds / 1000);
  if (seconds === 0) return `${milliseconds} ms`;
  if (seconds < 60) return `${Number((milliseconds / 1000).toFixed(seconds < 10 ? 1 : 0))} s`;
  const minutes = Math.floor(seconds / 60);
  if (minutes < 60) return `${minutes} min${seconds % 60 ? ` ${seconds % 60} s` : ""}`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
}

export function size(bytes: number): string {
  const power = Math.min(3, Math.max(0, Math.floor(Math.log2(bytes) / 10)));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${["B", "KiB", "MiB", "GiB"][power]}`;
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** The first names of what may be a thousand. */
export function someOf(names: readonly string[], most = 20): string {
  const rest = names.length > most ? ` and ${(names.length - most).toLocaleString("en")} more` : "";
  return names.slice(0, most).join(", ") + rest;
}
