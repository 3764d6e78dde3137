import { nextInstant } from "../calendar/next.ts";
import { isMisleadingZone } from "../calendar/zone.ts";
import { quote } from "../text.ts";
import type { Problem } from "./problem.ts";
import type { Script } from "./script.ts";

export interface Surroundings {
  now: number;
  timeZone: string;
  timeZoneDoubt?: string;
  /** Undefined where the config is not known. */
  secrets: ReadonlyMap<string, string> | undefined;
}

/** All of a script's problems, by line, with those that depend on the time and the config. */
export function diagnose(
  { header, fileProblem, held }: Pick<Script, "header" | "fileProblem" | "held">,
  { now, timeZone, timeZoneDoubt, secrets }: Surroundings,
): Problem[] {
  const problems = [...fileProblem ? [fileProblem] : [], ...header.problems];
  const [schedule] = header.schedules;
  if (held && schedule && header.enabled) {
    problems.push({ line: schedule.line, message: `Schedule is held, since ${held}` });
  }
  for (const { text, line, event } of header.schedules) {
    if (nextInstant(event, now, timeZone) === null) {
      problems.push({ line, message: `Schedule: ${quote(text)} will never fire again` });
    }
    if (timeZoneDoubt && !event.timeZone) {
      problems.push({ line, message: `Schedule: ${timeZoneDoubt}` });
    }
    const misleading = text.split(/[\s=]/).find(isMisleadingZone);
    if (misleading) {
      const message =
        `Schedule: ${misleading} is ${event.timeZone}, as in Java; write the zone's full name`;
      problems.push({ line, message });
    }
  }
  for (const { name, line, required, default: fallback } of header.params) {
    if (required && !fallback && header.schedules.length > 0) {
      const message = `Param: ${
        quote(name)
      } is required and has no default, so scheduled runs fail`;
      problems.push({ line, message });
    }
  }
  if (header.webhookSecret && secrets?.has(header.webhookSecret.name) === false) {
    problems.push({
      line: header.webhookSecret.line,
      message: "WebhookSecret: the config has no secret of that name, so every request is refused",
    });
  }
  return problems.sort((a, b) => a.line - b.line);
}
