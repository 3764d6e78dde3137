import type { StreamName } from "../execution/outcome.ts";
import type { Recipients } from "../header/fields.ts";
import {
  describeValues,
  headlineOf,
  LATE_OUTPUT,
  reportOf,
  type RunReport,
} from "../history/report.ts";
import { startAndEnd, tail } from "../output/excerpt.ts";
import type { OutputFiles } from "../output/output.ts";
import { hasCaller, type Run } from "../run.ts";
import type { NotifyEvent } from "./events.ts";
import { escapeEntities, type Message } from "./formats.ts";
import type { Mail } from "./mail.ts";

/** The server, as its notifications name it. */
export interface Origin {
  appName: string;
  /** Ends with a slash. */
  baseUrl?: string;
}

/** What there is to tell of a run's final attempt. Without `event` only heartbeats are due. */
export interface RunEnd {
  run: Run;
  event: NotifyEvent | undefined;
  recipients: Recipients;
  output: OutputFiles;
  origin: Origin;
}

/** 256 KiB, less room for the headings and notices. */
const MAIL_OUTPUT_BYTES = 252 * 1024;
const SUBJECT_ENDS: Partial<Record<NotifyEvent, string>> = {
  recovery: ": RECOVERED",
  missed: ": MISSED",
  lapsed: ": NOT RUN",
};
const URL_TAIL_BYTES = 4096;
const MESSAGE_LINES = 20;

export function mailOf(ended: RunEnd): Omit<Mail, "to" | "uniqueId"> {
  const { run, origin: { appName } } = ended;
  const link = linkOf(ended);
  const footer = [
    run.truncated.length > 0 && "The script wrote more output than was stored.",
    run.lateOutput && `${LATE_OUTPUT}.`,
    link && `The whole run: ${link}`,
  ].filter(Boolean).map((line) => `\n${line}\n`).join("");
  return { subject: subjectOf(ended), text: mailBody(ended) + footer, appName, date: Date.now() };
}

/** For URLs and the channels that are not mail. */
export function messageOf(ended: RunEnd): Message {
  const { run, event, output, origin: { appName } } = ended;
  const link = linkOf(ended);
  const stdout = tail(output.stored(run, "stdout"), URL_TAIL_BYTES);
  const stderr = tail(output.stored(run, "stderr"), URL_TAIL_BYTES);
  const line = `[${appName}] ${headlineOf(run)}`.replace(/\s+/g, " ");
  const byWeight = run.state === "succeeded" ? [stdout, stderr] : [stderr, stdout];
  const printed = byWeight.find((text) => text.trim()) ?? "";
  return {
    subject: subjectOf(ended),
    headline: event === "recovery" ? `${line}, so it has recovered` : line,
    output: printed.trimEnd().split("\n").slice(-MESSAGE_LINES).join("\n"),
    link,
    isUrgent: event === "failure" || event === "missed" || event === "lapsed",
    report: { ...jsonReport(line, link, reportOf(run)), stdout, stderr },
  };
}

/** For approvers. `text` is for mail. */
export function requestMessage(run: Run, origin: Origin): Message & { text: string } {
  const { approvers = [], requester } = run.approval ?? {};
  const link = linkOf({ run, origin });
  const asker = requester ??
    (hasCaller(run.trigger)
      ? "a caller without a name"
      : `its ${run.after ? "chain" : "schedule"}`);
  const headline = `[${origin.appName}] ${run.script} waits for approval by ${
    approvers.join(" or ")
  }: run ${run.id}, asked for by ${asker}`
    .replace(/\s+/g, " ");
  const output = describeValues(run).slice(0, MESSAGE_LINES).join("\n");
  const advice = link
    ? `Decide here: ${link}`
    : `Decide in the dashboard, or with webact approve ${run.id}`;
  return {
    subject: `[${origin.appName}] Approve ${run.script}?`,
    headline,
    output,
    text: `${[headline, output, advice].filter(Boolean).join("\n\n")}\n`,
    link,
    isUrgent: true,
    report: jsonReport(headline, link, reportOf(run)),
  };
}

export function testMessage({ appName, baseUrl }: Origin): Message {
  const headline = `[${appName}] Notifications reach this channel`;
  const link = baseUrl && `${baseUrl}app`;
  return {
    subject: `[${appName}] Test`,
    headline,
    output: "",
    link,
    isUrgent: false,
    report: { ...jsonReport(headline, link, null), text: escapeEntities(headline) },
  };
}

/** What programs are sent. Every notification has these fields. */
export function jsonReport(text: string, link: string | undefined, run: RunReport | null): object {
  const linked = escapeEntities(text) + (link ? ` ${link}` : "");
  return { text: linked, run, stdout: "", stderr: "", url: link ?? null };
}

function subjectOf({ run, event = "outcome", recipients, origin }: RunEnd): string {
  const end = SUBJECT_ENDS[event] ?? (run.state === "succeeded" ? "" : ": FAILED");
  return (recipients.notifySubject || `[${origin.appName}] Run ${run.script}`) + end;
}

function linkOf({ run, origin: { baseUrl } }: Pick<RunEnd, "run" | "origin">): string | undefined {
  return baseUrl && `${baseUrl}app#/run/${run.id}`;
}

function mailBody({ run, event, recipients, output }: RunEnd): string {
  const excerpt = (stream: StreamName, budget: number): string =>
    startAndEnd(output.stored(run, stream), budget);
  const showsStderr = recipients.notifyWhen === "Output" && run.bytes.stderr > 0;
  if (run.state === "succeeded" && event === "outcome" && !showsStderr) {
    return excerpt("stdout", MAIL_OUTPUT_BYTES);
  }
  if (run.missed || event === "lapsed") return `${headlineOf(run)}\n`;

  // Each stream gets half, and whatever the other does not need.
  const share = (other: StreamName): number =>
    MAIL_OUTPUT_BYTES - Math.min(run.bytes[other] * 3, MAIL_OUTPUT_BYTES / 2);
  return `${headlineOf(run)}\n\n--- stdout ---\n${excerpt("stdout", share("stderr"))}` +
    `\n--- stderr ---\n${excerpt("stderr", share("stdout"))}`;
}
