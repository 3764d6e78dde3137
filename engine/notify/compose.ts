import type { StreamName } from "../execution/outcome.ts";
import { startAndEnd, type Stored, tail } from "../history/excerpt.ts";
import type { OutputFiles } from "../history/output.ts";
import { LATE_OUTPUT, reportOf } from "../history/report.ts";
import type { Run } from "../history/run.ts";
import type { Recipients } from "../scripts/header-fields.ts";
import { formatDuration } from "../units.ts";
import type { Mail } from "./mail.ts";
import type { News } from "./news.ts";

export interface Notification {
  kind: "mail" | "url";
  /** The address or URL. */
  target: string;
  /** What may be shown of the target. */
  label: string;
  /** JSON: a `Mail`, or the body to post. */
  payload: string;
}

export interface Sender {
  appName: string;
  /** Ends with a slash. */
  baseUrl?: string;
}

/** 256 KiB, less room for the headings and notices. */
const MAIL_OUTPUT_BYTES = 252 * 1024;
const SUBJECT_ENDS: Partial<Record<News, string>> = { recovery: ": RECOVERED", missed: ": MISSED" };
const URL_TAIL_BYTES = 4096;

/** The notifications that a script's header asks for after a run's final attempt. */
export function compose(
  run: Run,
  news: News,
  header: Recipients,
  output: OutputFiles,
  sender: Sender,
): Notification[] {
  const told = <Target>(
    ofAll: Target[],
    ofErrors: Target[],
  ): Target[] => [...news === "missed" ? [] : ofAll, ...news === "outcome" ? [] : ofErrors];
  const recipients = unique(
    told(header.notifyMail, header.notifyErrorMail),
    ({ address }) => address.toLowerCase(),
  );
  const urls = unique(told(header.notifyUrls, header.notifyErrorUrls), ({ url }) => url);
  if (recipients.length + urls.length === 0) return [];

  const link = sender.baseUrl && `${sender.baseUrl}app#/run/${run.id}`;
  const stored = (stream: StreamName): Stored => output.stored(run, stream);
  const subject = (header.notifySubject || `[${sender.appName}] Run ${run.script}`) +
    (SUBJECT_ENDS[news] ?? (run.state === "succeeded" ? "" : ": FAILED"));
  const text = recipients.length > 0
    ? mailText(
      run,
      stored,
      link,
      news === "outcome" && (header.notifyWhen !== "Output" || run.bytes.stderr === 0),
    )
    : "";
  const body = urls.length === 0 ? "" : JSON.stringify({
    text: escapeForChat(`[${sender.appName}] ${headline(run)}`) + (link ? ` ${link}` : ""),
    run: reportOf(run),
    stdout: tail(stored("stdout"), URL_TAIL_BYTES),
    stderr: tail(stored("stderr"), URL_TAIL_BYTES),
    url: link ?? null,
  });

  return [
    ...recipients.map((to): Notification => {
      const { appName } = sender;
      const mail: Mail = {
        to,
        subject,
        text,
        appName,
        uniqueId: crypto.randomUUID(),
        date: Date.now(),
      };
      return { kind: "mail", target: to.address, label: to.address, payload: JSON.stringify(mail) };
    }),
    ...urls.map(({ url, line }): Notification => (
      { kind: "url", target: url, label: `URL on line ${line}`, payload: body }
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

  if (run.missed) return `${headline(run)}\n${footer}`;

  // Each stream gets half, and whatever the other does not need.
  const share = (other: StreamName): number =>
    MAIL_OUTPUT_BYTES - Math.min(run.bytes[other] * 3, MAIL_OUTPUT_BYTES / 2);
  return `${headline(run)}\n\n--- stdout ---\n${startAndEnd(stored("stdout"), share("stderr"))}` +
    `\n--- stderr ---\n${startAndEnd(stored("stderr"), share("stdout"))}${footer}`;
}

function headline(
  { script, state, returnCode, signal, runningTime, attempt, reason }: Run,
): string {
  const details = [
    state === "failed" && returnCode !== null && (signal ?? `exit code ${returnCode}`),
    runningTime !== null && formatDuration(runningTime),
    attempt > 1 && `attempt ${attempt}`,
  ].filter(Boolean).join(", ");
  return `${script} ${state.replace("-", " ")}${details && ` (${details})`}${
    reason ? `: ${reason}` : ""
  }`;
}

/** Slack and Mattermost read these three as markup, as in `<!channel>`. */
function escapeForChat(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;")
    .replace(/\s+/g, " ");
}

function unique<Item>(items: Item[], key: (item: Item) => string): Item[] {
  return items.filter((item, index) =>
    items.findIndex((other) => key(other) === key(item)) === index
  );
}
