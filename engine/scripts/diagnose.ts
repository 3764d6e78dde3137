import { quote } from "../base/text.ts";
import type { CalendarEvent } from "../calendar/event.ts";
import { nextInstant } from "../calendar/next.ts";
import { misleadingZoneIn } from "../calendar/zone.ts";
import { type Header, takesWebhooks } from "../header/fields.ts";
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
}

export const NO_APPROVERS =
  "Approve: without auth in the config, nobody can be told from anybody else";

export interface Diagnosis extends Problem {
  /** It keeps the script from running, or from being scheduled or following. */
  blocks?: boolean;
}

/** All of a script's problems, by line, with those that depend on the time and the config. */
export function diagnose(script: Diagnosed, context: DiagnosisContext): Diagnosis[] {
  const { header } = script;
  return [
    ...inFile(script),
    ...inAfter(script, context),
    ...inSchedules(header, context),
    ...inParams(header, context),
    ...inPreview(header, context),
    ...againstConfig(header, context),
    ...inFilters(header),
  ].sort((a, b) => a.line - b.line);
}

function* inFile({ header, fileProblem, held }: Diagnosed): Generator<Diagnosis> {
  if (fileProblem) yield { ...fileProblem, blocks: true };
  for (const problem of header.problems) {
    const blocks = header.blockedAt.includes(problem.line) && !problem.warning;
    yield blocks ? { ...problem, blocks } : problem;
  }
  const [automatic] = [...header.schedules, ...header.after];
  if (held && automatic && header.enabled) {
    const key = header.schedules.length > 0 ? "Schedule" : "After";
    yield { line: automatic.line, message: `${key} is held, since ${held}`, blocks: true };
  }
}

function* inAfter({ name, header }: Diagnosed, { links }: DiagnosisContext): Generator<Diagnosis> {
  for (const { script, on, line } of header.after) {
    const key = on === "success" ? "After" : "AfterFailure";
    if (links.areInCircle(name, script)) {
      yield {
        line,
        message: `${key}: this closes a circle, in which each script runs only once`,
        ...script === name && { blocks: true },
      };
    } else if (script !== "*" && !links.has(script)) {
      yield { line, message: `${key}: there is no script named ${quote(script)}`, blocks: true };
    }
    const guard = Array.isArray(header.access) ? "Access" : header.confirm && "Confirm";
    const source = guard && header.enabled && !header.approve && links.publicSourceOf(script);
    if (source && source !== name) {
      const effect = `anyone can start this through the public script ${quote(source)}`;
      yield { line, message: `${key}: ${effect}, despite its ${guard}`, warning: true };
    }
  }
}

function* inSchedules(
  header: Header,
  { now, timeZone, timeZoneDoubt }: DiagnosisContext,
): Generator<Diagnosis> {
  const isSpent = (event: CalendarEvent): boolean =>
    !event.atBoot && nextInstant(event, now, timeZone) === null;
  for (const { text, line, event } of header.schedules) {
    if (event.atBoot) continue;
    if (isSpent(event)) {
      const blocks = header.schedules.every(({ event }) => isSpent(event));
      yield { line, message: `Schedule: ${quote(text)} will never fire again`, blocks };
    }
    if (timeZoneDoubt && !event.timeZone) {
      yield { line, message: `Schedule: ${timeZoneDoubt}` };
    }
    const misleading = misleadingZoneIn(text);
    if (misleading) yield { line, message: `Schedule: ${misleading}` };
  }
}

function* inParams(header: Header, { links }: DiagnosisContext): Generator<Diagnosis> {
  const startsByItself = header.schedules.length + header.after.length > 0;
  for (const { name, line, required, default: fallback, choicesFrom } of header.params) {
    const fault = choicesFrom && listerProblem(choicesFrom, links);
    if (fault) {
      const message = `Param: the choices of ${quote(name)} cannot be listed, since ${fault}`;
      yield { line, message, blocks: required || Boolean(fallback) };
    }
    if (required && !fallback && startsByItself) {
      const fault = "is required and has no default, so scheduled runs fail";
      yield { line, message: `Param: ${quote(name)} ${fault}`, blocks: true };
    }
  }
}

function* inPreview({ preview }: Header, { links }: DiagnosisContext): Generator<Diagnosis> {
  const fault = preview && faultInPreview(links.headerOf(preview.script));
  if (fault) {
    yield {
      line: preview.line,
      message: `Preview: ${quote(preview.script)} ${fault}`,
      blocks: true,
    };
  }
}

function* againstConfig(
  header: Header,
  { secrets, channels, workerLabels, callers }: DiagnosisContext,
): Generator<Diagnosis> {
  for (const problem of ambiguousLinesIn(header, { secrets, callers })) {
    yield { ...problem, blocks: true };
  }
  const { approve } = header;
  if (approve && callers && !callers.accounts) {
    yield { line: approve.line, message: `${NO_APPROVERS}. It will not run`, blocks: true };
  }
  if (header.webhookSecret && secrets?.has(header.webhookSecret.name) === false) {
    yield {
      line: header.webhookSecret.line,
      message: "WebhookSecret: the config has no secret of that name, so every request is refused",
      blocks: true,
    };
  }
  for (const { variable, entry, line } of secrets ? header.secrets : []) {
    const value = secrets?.get(entry);
    if (value === undefined) {
      yield { line, message: `Secret: ${noSuchSecret(variable)}. It will not run`, blocks: true };
    } else if (garblesOutput(value)) {
      yield {
        line,
        message: `Secret: the value of ${variable} ${GARBLES}`,
        warning: true,
      };
    }
  }
  for (const { name, line } of [...header.notifyChannels, ...header.notifyErrorChannels ?? []]) {
    if (channels?.has(name) === false) {
      yield { line, message: noSuchChannel(name) };
    }
  }
  if (header.runOn && workerLabels?.has(header.runOn.label) === false) {
    yield {
      line: header.runOn.line,
      message: `RunOn: ${noSuchWorker(header.runOn.label)}, so its runs fail`,
      blocks: true,
    };
  }
}

function* inFilters(header: Header): Generator<Diagnosis> {
  const [filter] = header.filters;
  if (filter && !takesWebhooks(header)) {
    yield {
      line: filter.line,
      message: "WebhookFilter binds only senders, and without WebhookSecret there are none",
    };
  }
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

export function noSuchChannel(name: string): string {
  return `The config has no channel named ${quote(name)}`;
}

export function noSuchWorker(label: string): string {
  return `the config has no worker with the name or label ${quote(label)}`;
}
