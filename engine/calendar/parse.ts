import { Failure } from "../base/errors.ts";
import { unquote } from "../base/quoting.ts";
import { parseCron } from "./cron.ts";
import type { CalendarEvent } from "./event.ts";
import { exampleFor } from "./example.ts";
import { refuse } from "./field.ts";
import { parseSystemd } from "./systemd.ts";
import { parseTimeZone } from "./zone.ts";

const MAX_LENGTH = 1000;

/**
 * Reads a systemd calendar event or a crontab line. Throws a Failure that names the wrong field,
 * and gives an example.
 */
export function parseCalendar(expression: string): CalendarEvent {
  const written = unquote(expression.slice(0, MAX_LENGTH).replace(/(^|\s)#.*/s, "").trim())
    .replace(/^OnCalendar=/i, "");
  const [, zone, rest = written] = /^(?:CRON_)?TZ=(\S+)(.*)$/is.exec(written) ?? [];
  const words = unquote(rest.trim()).split(/\s+/).filter(Boolean);
  const [first = ""] = words;
  const isCron = /^@\D/.test(first) ||
    (words.length > 3 && /^([\d*~]|H\b)/.test(first) && !words.slice(0, 5).join().includes(":"));
  const parse = isCron ? parseCron : parseSystemd;
  try {
    if (expression.length > MAX_LENGTH) refuse(`a schedule has at most ${MAX_LENGTH} characters`);
    if (words.length === 0) refuse("the schedule is empty");
    if (zone === undefined) return parse(words);
    if (parse(words).timeZone) refuse("the time zone is given twice");
    return parse([...words, parseTimeZone(unquote(zone))]);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const fault = error.message.replace(/(?<![.?])$/, ".");
    refuse(`${fault} ${exampleFor(words.join(" "), fault, isCron)}`);
  }
}
