import type { StreamName } from "../execution/outcome.ts";
import { startAndEnd, tail } from "../history/excerpt.ts";
import type { OutputFiles, Stored } from "../history/output.ts";
import { headlineOf, LATE_OUTPUT, reportOf } from "../history/report.ts";
import type { Run } from "../history/run.ts";
import type { Recipients } from "../scripts/header-fields.ts";
import { audienceOf } from "./audience.ts";
import { CHANNEL_TARGET, type ChannelSettings } from "./channels.ts";
import { escapeEntities, formatAt, type Message } from "./formats.ts";
import type { Mail } from "./mail.ts";
import type { News } from "./news.ts";

export interface Notification {
  kind: "mail" | "url";
  /** The address, URL or channel. */
  target: string;
  /** What may be shown of the target. */
  label: string;
  /** JSON: a `Mail`, the body to post, or for a channel a `Message`. */
  payload: string;
}

export interface Sender {
  appName: string;
  /** Ends with a slash. */
  baseUrl?: string;
  notify: ChannelSettings;
}

/** 256 KiB, less room for the headings and notices. */
const MAIL_OUTPUT_BYTES = 252 * 1024;
const SUBJECT_ENDS: Partial<Record<News, string>> = { recovery: ": RECOVERED", missed: ": MISSED" };
const URL_TAIL_BYTES = 4096;
const MESSAGE_LINES = 20;

/** The notifications after a run's final attempt. Without `news` only heartbeats are due. */
export function compose(
  run: Run,
  news: News | undefined,
  header: Recipients,
  output: OutputFiles,
  sender: Sender,
): Notification[] {
  const { mails, urls, channels } = audienceOf(run, news, header, sender.notify);
  if (mails.length + urls.length + channels.length === 0) return [];

  const { appName, baseUrl } = sender;
  const link = baseUrl && `${baseUrl}app#/run/${run.id}`;
  const stored = (stream: StreamName): Stored => output.stored(run, stream);
  const subject = (header.notifySubject || `[${appName}] Run ${run.script}`) +
    (SUBJECT_ENDS[news ?? "outcome"] ?? (run.state === "succeeded" ? "" : ": FAILED"));
  const stdoutAlone = news === "outcome" &&
    (header.notifyWhen !== "Output" || run.bytes.stderr === 0);
  const text = mails.length > 0 ? mailText(run, stored, link, stdoutAlone) : "";

  const stdout = tail(stored("stdout"), URL_TAIL_BYTES);
  const stderr = tail(stored("stderr"), URL_TAIL_BYTES);
  const line = `[${appName}] ${headlineOf(run)}`.replace(/\s+/g, " ");
  const telling = run.state === "succeeded" ? [stdout, stderr] : [stderr, stdout];
  const message: Message = {
    subject,
    headline: news === "recovery" ? `${line}, so it has recovered` : line,
    output:
      telling.find((text) => text.trim())?.trimEnd().split("\n").slice(-MESSAGE_LINES).join("\n") ??
        "",
    link,
    isUrgent: news === "failure" || news === "missed",
    report: {
      text: escapeEntities(line) + (link ? ` ${link}` : ""),
      run: reportOf(run),
      stdout,
      stderr,
      url: link ?? null,
    },
  };

  return [
    ...mails.map(({ to, label }): Notification => {
      const mail: Mail = {
        to,
        subject,
        text,
        appName,
        uniqueId: crypto.randomUUID(),
        date: Date.now(),
      };
      return { kind: "mail", target: to.address, label, payload: JSON.stringify(mail) };
    }),
    ...urls.map(({ url, line }): Notification => (
      {
        kind: "url",
        target: url,
        label: `URL on line ${line}`,
        payload: formatAt(url).post(message).body,
      }
    )),
    ...channels.map((name): Notification => (
      { kind: "url", target: CHANNEL_TARGET + name, label: name, payload: JSON.stringify(message) }
    )),
  ];
}

function mailText(
  run: Run,
  stored: (stream: StreamName) => Stored,
  link: string | undefined,
  stdoutAlone: boolean,
): string {
  const footer = [
    run.truncated.length > 0 && "The script wrote more output than was stored.",
    run.lateOutput && `${LATE_OUTPUT}.`,
    link && `The whole run: ${link}`,
  ].filter(Boolean).map((line) => `\n${line}\n`).join("");
  if (run.state === "succeeded" && stdoutAlone) {
    return startAndEnd(stored("stdout"), MAIL_OUTPUT_BYTES) + footer;
  }

  if (run.missed) return `${headlineOf(run)}\n${footer}`;

  // Each stream gets half, and whatever the other does not need.
  const share = (other: StreamName): number =>
    MAIL_OUTPUT_BYTES - Math.min(run.bytes[other] * 3, MAIL_OUTPUT_BYTES / 2);
  return `${headlineOf(run)}\n\n--- stdout ---\n${startAndEnd(stored("stdout"), share("stderr"))}` +
    `\n--- stderr ---\n${startAndEnd(stored("stderr"), share("stdout"))}${footer}`;
}
