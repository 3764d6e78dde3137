import { session } from "../lib/session.ts";

const DAYS_FROM_TODAY = ["yesterday", "today", "tomorrow"];
const DAY = 86_400_000;

export function serverZone(): string {
  return session.value?.timeZone ?? "UTC";
}

/** What a link, a default or an earlier run has, as a picker takes it. Other text stays as it is. */
export function pickerText(format: "Date" | "DateTime", text: string, now: number): string {
  const [, written = "", time = ""] = /^(\S+?)(?:[T ](\d.*))?$/i.exec(text.trim()) ?? [];
  const relative = DAYS_FROM_TODAY.indexOf(written.toLowerCase());
  const day = relative < 0
    ? written.replace(
      /^(\d\d?)\.(\d\d?)\.(\d{4})$/,
      (_, day, month, year) => `${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`,
    )
    : new Date(Date.parse(wallTime(now).slice(0, 10)) + (relative - 1) * DAY).toISOString().slice(
      0,
      10,
    );
  if (format === "Date") return isDay(day) && !time ? day : text;
  if (/^now$/i.test(text)) return wallTime(now).slice(0, 16);
  if (!isDay(day)) return text;
  // A + that was not escaped in a link arrives as a space.
  const iso = `${day}T${time.replace(/^\d:/, "0$&").replace(/ \+?/, "+") || "00:00"}`;
  if (fitsPicker(format, iso)) return iso;
  const instant = /(Z|[-+]\d\d:?\d\d)$/i.test(iso) ? Date.parse(iso) : NaN;
  return instant % 1000 === 0 && !comesTwice(instant)
    ? wallTime(instant).replace(/:00$/, "")
    : text;
}

export function fitsPicker(format: string, text: string): boolean {
  const time = format === "Date" ? /^$/ : /^T([01]\d|2[0-3])(:[0-5]\d){1,2}$/;
  return isDay(text.slice(0, 10)) && time.test(text.slice(10));
}

/** What is wrong with a date that has been through `pickerText`. */
export function faultInDate(format: string, text: string): string | undefined {
  if (!fitsPicker(format, text)) {
    const isInstant = format === "DateTime" && isDay(text.slice(0, 10)) && !isNaN(Date.parse(text));
    if (isInstant) return undefined;
    const doubt = /^\d\d?[-/]\d\d?[-/]/.test(text) ? "Day or month may come first here. " : "";
    return `${doubt}Write it as 2027-01-31${format === "Date" ? "" : "T09:30"}.`;
  }
  if (format === "Date") return undefined;
  const offsets = offsetsFor(Date.parse(`${text}Z`));
  if (offsets.length === 0) return `The clocks skip this time in ${serverZone()}.`;
  const [first, second] = offsets.map((offset) =>
    (offset < 0 ? "-" : "+") + new Date(Math.abs(offset)).toISOString().slice(11, 16)
  );
  return second && `This time comes twice. Add ${first} for the first, or ${second}.`;
}

function isDay(text: string): boolean {
  return /^\d{4}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.slice(0, 10) === text;
}

/** In the server's zone, as `2027-01-31T09:30:00`. */
function wallTime(instant: number): string {
  return new Date(instant).toLocaleString("sv-SE", { timeZone: serverZone() }).replace(" ", "T")
    .padStart(19, "0");
}

function offsetAt(instant: number): number {
  return Date.parse(`${wallTime(instant)}Z`) - instant;
}

/** Those with which the server's clocks show `wall`: none or two where they change. */
function offsetsFor(wall: number): number[] {
  return [...new Set([offsetAt(wall - DAY), offsetAt(wall + DAY)])]
    .filter((offset) => offsetAt(wall - offset) === offset);
}

function comesTwice(instant: number): boolean {
  return offsetsFor(instant + offsetAt(instant)).length > 1;
}
