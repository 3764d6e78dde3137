import { parseCron } from "./cron.ts";
import type { CalendarEvent } from "./event.ts";
import { refuse } from "./field.ts";
import { parseSystemd } from "./systemd.ts";

const MAX_LENGTH = 1000;

/** Reads a systemd calendar event or a crontab line. Throws a Failure that names the wrong field. */
export function parseCalendar(expression: string): CalendarEvent {
  if (expression.length > MAX_LENGTH) refuse(`a schedule has at most ${MAX_LENGTH} characters`);
  const words = expression.split(/\s+/).filter(Boolean);
  const [first] = words;
  if (first === undefined) refuse("the schedule is empty");
  const isCron = /^@\D/.test(first) ||
    (words.length > 3 && /^[\d*]/.test(first) && !expression.includes(":"));
  return isCron ? parseCron(words) : parseSystemd(words);
}
