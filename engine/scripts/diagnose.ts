import { quote } from "../base/text.ts";
import type { CalendarEvent } from "../calendar/event.ts";
import { nextInstant } from "../calendar/next.ts";
import { misleadingZoneIn } from "../calendar/zone.ts";
import { takesWebhooks } from "../header/fields.ts";
import type { Problem } from "../header/problem.ts";
import { GARBLES, garblesOutput } from "../header/short-secret.ts";
import { ambiguousLinesIn, type KnownNames } from "./ambiguous-lines.ts";
import type { Links } from "./links.ts";
import { faultInLister, faultInPreview, unmetNeedOf } from "./listers.ts";
import type { Script } from "./script.ts";

export type Diagnosed = Pick<Script, "name" | "header" | "fileProblem" | "held">;

export interface DiagnosisContext extends KnownNames {
  now: number;
  timeZone: string;
  timeZoneDoubt?: string;
  links: Links;
  /** Undefined where the config is not known. */
  channels: ReadonlyMap<string, unknown> | undefined;
  workerLabels: ReadonlySet<string> | undefined;
  hasAuth?: boolean;
}

export const NO_APPROVERS =
  "Approve: without auth in the config, nobody can be told from anybody else";

export interface Diagnosis extends Problem {
  /** It keeps the script from running, or from being scheduled or following. */
  blocks?: boolean;
}

/** All of a script's problems, by line, with those that depend on the time and the config. */
export function diagnose(
  { name, header, fileProblem, held }: Diagnosed,
  { now, timeZone, timeZoneDoubt, secrets, channels, workerLabels, callers, links }:
    DiagnosisContext,
): Diagnosis[] {
  const problems: Diagnosis[] = header.problems.map((problem) =>
    header.blockedAt.includes(problem.line) && !problem.warning
      ? { ...problem, blocks: true }
      : problem
  );
  const block = (problem: Problem): number => problems.push({ ...problem, blocks: true });
  if (fileProblem) problems.unshift({ ...fileProblem, blocks: true });
  const [automatic] = [...header.schedules, ...header.after];
  if (held && automatic && header.enabled) {
    const key = header.schedules.length > 0 ? "Schedule" : "After";
    block({ line: automatic.line, message: `${key} is held, since ${held}` });
  }
  for (const { script, on, line } of header.after) {
    const key = on === "success" ? "After" : "AfterFailure";
    if (links.areInCircle(name, script)) {
      problems.push({
        line,
        message: `${key}: this closes a circle, in which each script runs only once`,
        ...script === name && { blocks: true },
      });
    } else if (script !== "*" && !links.has(script)) {
      block({ line, message: `${key}: there is no script named ${quote(script)}` });
    }
    const guard = Array.isArray(header.access) ? "Access" : header.confirm && "Confirm";
    const source = guard && header.enabled && !header.approve && links.publicSourceOf(script);
    if (source && source !== name) {
      const effect = `anyone can start this through the public script ${quote(source)}`;
      problems.push({ line, message: `${key}: ${effect}, despite its ${guard}`, warning: true });
    }
  }
  const isSpent = (event: CalendarEvent): boolean =>
    !event.atBoot && nextInstant(event, now, timeZone) === null;
  for (const { text, line, event } of header.schedules) {
    if (event.atBoot) continue;
    if (isSpent(event)) {
      const blocks = header.schedules.every(({ event }) => isSpent(event));
      problems.push({ line, message: `Schedule: ${quote(text)} will never fire again`, blocks });
    }
    if (timeZoneDoubt && !event.timeZone) {
      problems.push({ line, message: `Schedule: ${timeZoneDoubt}` });
    }
    const misleading = misleadingZoneIn(text);
    if (misleading) problems.push({ line, message: `Schedule: ${misleading}` });
  }
  for (const { name, line, required, default: fallback, choicesFrom } of header.params) {
    const fault = choicesFrom && listerProblem(choicesFrom, links);
    if (fault) {
      const message = `Param: the choices of ${quote(name)} cannot be listed, since ${fault}`;
      problems.push({ line, message, blocks: required || Boolean(fallback) });
    }
    if (required && !fallback && automatic) {
      const fault = "is required and has no default, so scheduled runs fail";
      block({ line, message: `Param: ${quote(name)} ${fault}` });
    }
  }
  for (const problem of ambiguousLinesIn(header, { secrets, callers })) block(problem);
  const { preview, approve } = header;
  const previewFault = preview && faultInPreview(links.headerOf(preview.script));
  if (previewFault) {
    block({ line: preview.line, message: `Preview: ${quote(preview.script)} ${previewFault}` });
  }
  if (approve && callers && !callers.accounts) {
    block({ line: approve.line, message: `${NO_APPROVERS}. It will not run` });
  }
  if (header.webhookSecret && secrets?.has(header.webhookSecret.name) === false) {
    block({
      line: header.webhookSecret.line,
      message: "WebhookSecret: the config has no secret of that name, so every request is refused",
    });
  }
  for (const { variable, entry, line } of secrets ? header.secrets : []) {
    const value = secrets?.get(entry);
    if (value === undefined) {
      block({ line, message: `Secret: ${noSuchSecret(variable)}. It will not run` });
    } else if (garblesOutput(value)) {
      problems.push({
        line,
        message: `Secret: the value of ${variable} ${GARBLES}`,
        warning: true,
      });
    }
  }
  for (const { name, line } of [...header.notifyChannels, ...header.notifyErrorChannels ?? []]) {
    if (channels?.has(name) === false) {
      problems.push({ line, message: `The config has no channel named ${quote(name)}` });
    }
  }
  if (header.runOn && workerLabels?.has(header.runOn.label) === false) {
    block({
      line: header.runOn.line,
      message: `RunOn: ${noSuchWorker(header.runOn.label)}, so its runs fail`,
    });
  }
  const [filter] = header.filters;
  if (filter && !takesWebhooks(header)) {
    problems.push({
      line: filter.line,
      message: "WebhookFilter binds only senders, and without WebhookSecret there are none",
    });
  }
  return problems.sort((a, b) => a.line - b.line);
}

function listerProblem(name: string, links: Links): string | undefined {
  const header = links.headerOf(name);
  if (!header) return `there is no script named ${quote(name)}`;
  const fault = faultInLister(name, (name) => links.headerOf(name)) ?? unmetNeedOf(header);
  return fault && `${quote(name)} ${fault}`;
}

/** The entry is not named: people paste the secret itself there. */
export function noSuchSecret(variable: string): string {
  return `the config has no entry under secrets with the name given for ${variable}`;
}

export function noSuchWorker(label: string): string {
  return `the config has no worker with the name or label ${quote(label)}`;
}
