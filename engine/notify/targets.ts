import type { Address } from "../base/address.ts";
import type { Audience } from "./audience.ts";
import { CHANNEL_TARGET } from "./channels.ts";
import { formatAt, type Message } from "./formats.ts";
import type { Mail } from "./mail.ts";
import type { Notification } from "./outbox.ts";

/** One place that a notification goes to. */
export interface Target extends Omit<Notification, "payload"> {
  to?: Address;
}

export type MailContent = Omit<Mail, "to" | "uniqueId">;

export function targetsOf({ mails, urls, channels }: Audience): Target[] {
  return [
    ...mails.map(({ to, label }) => ({ kind: "mail", target: to.address, label, to } as const)),
    ...urls.map((
      { url, line },
    ) => ({ kind: "url", target: url, label: `URL on line ${line}` } as const)),
    ...channels.map((label) => ({ kind: "url", target: CHANNEL_TARGET + label, label } as const)),
  ];
}

/** Only the form that is needed gets made, since that reads the run's output. */
export function payloadFor(
  { target, to }: Target,
  mail: () => MailContent,
  message: () => Message,
): string {
  if (to) return JSON.stringify({ ...mail(), to, uniqueId: crypto.randomUUID() });
  if (target.startsWith(CHANNEL_TARGET)) return JSON.stringify(message());
  return formatAt(target).post(message()).body;
}
