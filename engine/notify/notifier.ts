import type { Clock } from "../base/clock.ts";
import { causeOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Database } from "../database.ts";
import { defaultRecipients } from "../header/fields.ts";
import type { Conclusion, Recorder } from "../history/recorder.ts";
import { reportOf } from "../history/report.ts";
import type { OutputFiles } from "../output/output.ts";
import type { Run } from "../run.ts";
import { audienceOf, audienceOfChannels, errorAudienceOf, requestAudienceOf } from "./audience.ts";
import { CHANNEL_TARGET, type ChannelSettings, postToChannel } from "./channels.ts";
import {
  mailOf,
  messageOf,
  type Origin,
  requestMessage,
  type RunEnd,
  testMessage,
} from "./compose.ts";
import { NotifyEvents } from "./events.ts";
import type { Message } from "./formats.ts";
import { sendMail, type SmtpSettings } from "./mail.ts";
import { digestOf, type Notice } from "./notices.ts";
import { type Notification, Outbox } from "./outbox.ts";
import { addresseeOf } from "./receipts.ts";
import { SendError } from "./send-error.ts";
import { type MailContent, payloadFor, type Target, targetsOf } from "./targets.ts";
import { post } from "./url.ts";

export interface NotifierSettings extends Origin {
  smtp: SmtpSettings;
  notify: ChannelSettings;
}

interface NotifierContext {
  database: Database;
  recorder: Pick<Recorder, "find">;
  output: OutputFiles;
  clock: Clock;
  log: Log;
}

/** Hands a notification to its receiver. Rejects with a SendError. */
export type Send = (notification: Notification, settings: NotifierSettings) => Promise<unknown>;

/** Takes a run's end, and what needs attention, to whoever is to be told, through the outbox. */
export class Notifier {
  readonly outbox: Outbox;
  readonly events: NotifyEvents;

  /** `settings` may be replaced, and then hold for what is waiting too. */
  constructor(
    public settings: NotifierSettings,
    private readonly context: NotifierContext,
    private readonly send: Send = sendOverNetwork,
  ) {
    const { database, clock, log } = context;
    this.outbox = new Outbox(
      database,
      (notification) => send(notification, this.settings),
      clock,
      log,
    );
    this.events = new NotifyEvents(database);
  }

  /** Only writes, for the transaction that records the run. */
  tell({ run, pending }: Conclusion): void {
    if (!pending?.recipients || run.forgotten) return;
    // The config names recipients only for errors.
    if (run.state === "succeeded" && Object.keys(pending.recipients).length === 0) return;
    const recipients = { ...defaultRecipients(), ...pending.recipients };
    const event = this.events.eventOf(run, recipients, this.context.clock.now());
    const audience = audienceOf(run, event, recipients, this.settings.notify);
    const ended: RunEnd = {
      run,
      event,
      recipients,
      output: this.context.output,
      origin: this.settings,
    };
    let mail: MailContent | undefined, message: Message | undefined;
    for (const target of targetsOf(audience)) {
      const payload = payloadFor(
        target,
        () => mail ??= mailOf(ended),
        () => message ??= messageOf(ended),
      );
      this.outbox.add(run.id, { ...target, payload });
    }
  }

  /** Only writes, for the transaction that records a run that waits for approval. */
  askFor(run: Run): void {
    const recipients = { ...defaultRecipients(), ...run.pending?.recipients };
    const message = requestMessage(run, this.settings);
    for (const target of targetsOf(requestAudienceOf(recipients, this.settings.notify))) {
      this.outbox.add(run.id, this.#addressed(target, message));
    }
  }

  isHeard(notice: Notice): boolean {
    return this.#targetsOf(notice).length > 0;
  }

  /** Only writes, for the transaction that notes them as told. Each recipient gets one message. */
  announce(notices: readonly Notice[]): void {
    for (const notification of this.#digests(notices)) this.outbox.add(0, notification);
  }

  /** The same past the outbox, with one try. */
  announceAtOnce(notices: readonly Notice[]): void {
    for (const notification of this.#digests(notices)) {
      this.send(notification, this.settings).catch((error: unknown) =>
        this.context.log.error("Notification failed", {
          to: notification.label,
          cause: causeOf(error),
        })
      );
    }
  }

  /** Sends the channel a message now, which counts as its latest. Rejects with a SendError. */
  async test(name: string): Promise<void> {
    const { notify } = this.settings;
    const message = testMessage(this.settings);
    const failures = await Promise.all(
      targetsOf(audienceOfChannels([name], notify)).map(async (target) => {
        const notification = this.#addressed(target, {
          ...message,
          text: `${message.headline}.\n`,
        });
        const error = await this.send(notification, this.settings).then(
          () => undefined,
          causeOf,
        );
        const failure = error === undefined ? undefined : { error, isFinal: true };
        this.outbox.receipts.note(addresseeOf(target), 0, this.context.clock.now(), failure);
        return error ?? [];
      }),
    );
    this.outbox.changes.emit(0);
    const [error] = failures.flat();
    if (error !== undefined) throw new SendError(error, false);
    this.outbox.tryAgain();
  }

  #addressed(to: Target, { text, ...message }: Message & { text: string }): Notification {
    const { appName } = this.settings;
    const mail = { subject: message.subject, text, appName, date: this.context.clock.now() };
    return { ...to, payload: payloadFor(to, () => mail, () => message) };
  }

  #targetsOf({ recipients, channel }: Notice): Target[] {
    const { notify } = this.settings;
    return targetsOf(
      recipients
        ? errorAudienceOf({ ...defaultRecipients(), ...recipients }, notify)
        : audienceOfChannels(notify.attention.filter((name) => name !== channel), notify),
    );
  }

  #digests(notices: readonly Notice[]): Notification[] {
    const addressed = notices.flatMap((notice) =>
      this.#targetsOf(notice).map((to) => ({ to, notice }))
    );
    return [...Map.groupBy(addressed, ({ to }) => to.target).values()].flatMap(
      ([first, ...others]) => {
        if (!first) return [];
        const run = first.notice.run === undefined
          ? undefined
          : this.context.recorder.find(first.notice.run);
        const all = [first.notice, ...others.map(({ notice }) => notice)] as const;
        return this.#addressed(
          first.to,
          digestOf(all, this.settings, run ? reportOf(run) : null),
        );
      },
    );
  }
}

async function sendOverNetwork(
  { kind, target, label, payload }: Notification,
  { smtp, notify }: NotifierSettings,
): Promise<unknown> {
  // Outside a microtask, Deno runs waiting ones in the midst of loading a `node:` module. The
  // mailer would find what another sender is loading half there, and stay broken.
  await Promise.resolve();
  if (kind === "mail") return sendMail(JSON.parse(payload), smtp);
  if (target.startsWith(CHANNEL_TARGET)) return postToChannel(label, JSON.parse(payload), notify);
  return post(target, payload);
}
