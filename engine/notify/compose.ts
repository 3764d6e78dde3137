import type { StreamName } from "../execution/outcome.ts";
import type { Recipients } from "../header/fields.ts";
import { describeValues, headlineOf, LATE_OUTPUT, reportOf } from "../history/report.ts";
import { startAndEnd, tail } from "../output/excerpt.ts";
import type { OutputFiles } from "../output/output.ts";
import { hasCaller, type Run } from "../run.ts";
import { escapeEntities, type Message } from "./formats.ts";
import type { Mail } from "./mail.ts";
import type { News } from "./news.ts";

/** The server, as its notifications name it. */
export interface Origin {
  appName: string;
  /** Ends with a slash. */
  baseUrl?: string;
}

/** What there is to tell of a run's final attempt. Without `news` only heartbeats are due. */
export interface Story {
  run: Run;
  news: News | undefined;
  recipients: Recipients;
  output: OutputFiles;
  origin: Origin;
}

/** 256 KiB, less room for the headings and notices. */
const MAIL_OUTPUT_BYTES = 252 * 1024;
const SUBJECT_ENDS: Partial<Record<News, string>> = {
  recovery: ": RECOVERED",
  missed: ": MISSED",
  lapsed: ": NOT RUN",
};
const URL_TAIL_BYTES = 4096;
const MESSAGE_LINES = 20;

export function mailOf(story: Story): Omit<Mail, "to" | "uniqueId"> {
  const { run, origin: { appName } } = story;
  const link = linkOf(story);
  const footer = [
    run.truncated.length > 0 && "The script wrote more output than was stored.",
    run.lateOutput && `${LATE_OUTPUT}.`,
    link && `The whole run: ${link}`,
  ].filter(Boolean).map((line) => `\n${line}\n`).join("");
  return { subject: subjectOf(story), text: mailBody(story) + footer, appName, date: Date.now() };
}

/** For URLs and the channels that are not mail. */
export function messageOf(story: Story): Message {
  const { run, news, output, origin: { appName } } = story;
  const link = linkOf(story);
  const stdout = tail(output.stored(run, "stdout"), URL_TAIL_BYTES);
  const stderr = tail(output.stored(run, "stderr"), URL_TAIL_BYTES);
  const line = `[${appName}] ${headlineOf(run)}`.replace(/\s+/g, " ");
  const byWeight = run.state === "succeeded" ? [stdout, stderr] : [stderr, stdout];
  const telling = byWeight.find((text) => text.trim()) ?? "";
  return {
    subject: subjectOf(story),
    headline: news === "recovery" ? `${line}, so it has recovered` : line,
    output: telling.trimEnd().split("\n").slice(-MESSAGE_LINES).join("\n"),
    link,
    isUrgent: news === "failure" || news === "missed" || news === "lapsed",
    report: {
      text: escapeEntities(line) + (link ? ` ${link}` : ""),
      run: reportOf(run),
      stdout,
      stderr,
      url: link ?? null,
    },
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
    report: {
      text: escapeEntities(headline) + (link ? ` ${link}` : ""),
      run: reportOf(run),
      stdout: "",
      stderr: "",
      url: link ?? null,
    },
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
    report: {
      text: escapeEntities(headline),
      run: null,
      stdout: "",
      stderr: "",
      url: link ?? null,
    },
  };
}

function subjectOf({ run, news = "outcome", recipients, origin }: Story): string {
  const end = SUBJECT_ENDS[news] ?? (run.state === "succeeded" ? "" : ": FAILED");
  return (recipients.notifySubject || `[${origin.appName}] Run ${run.script}`) + end;
}

function linkOf({ run, origin: { baseUrl } }: Pick<Story, "run" | "origin">): string | undefined {
  return baseUrl && `${baseUrl}app#/run/${run.id}`;
}

function mailBody({ run, news, recipients, output }: Story): string {
  const excerpt = (stream: StreamName, budget: number): string =>
    startAndEnd(output.stored(run, stream), budget);
  const showsStderr = recipients.notifyWhen === "Output" && run.bytes.stderr > 0;
  if (run.state === "succeeded" && news === "outcome" && !showsStderr) {
    return excerpt("stdout", MAIL_OUTPUT_BYTES);
  }
  if (run.missed || news === "lapsed") return `${headlineOf(run)}\n`;

  // Each stream gets half, and whatever the other does not need.
  const share = (other: StreamName): number =>
    MAIL_OUTPUT_BYTES - Math.min(run.bytes[other] * 3, MAIL_OUTPUT_BYTES / 2);
  return `${headlineOf(run)}\n\n--- stdout ---\n${excerpt("stdout", share("stderr"))}` +
    `\n--- stderr ---\n${excerpt("stderr", share("stdout"))}`;
}
