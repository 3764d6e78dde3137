import type { Address } from "../base/address.ts";
import { noSuchChannel } from "../scripts/diagnose.ts";
import { type FormatName, formatNamed, FORMATS, type Message, type Room } from "./formats.ts";
import { SendError } from "./send-error.ts";
import { post } from "./url.ts";

export const CHANNEL_KINDS = ["mail", ...Object.keys(FORMATS) as FormatName[]] as const;

export interface UrlChannel extends Room {
  kind: FormatName;
  url: string;
  headers?: Record<string, string>;
}

export type Channel = UrlChannel | { kind: "mail"; to: Address[] };

export interface ChannelSettings {
  channels: ReadonlyMap<string, Channel>;
  /** The channels of scripts that name none for their failures. */
  onError: string[];
  /** The channels that hear of what needs attention. */
  attention: string[];
}

/** Before a channel's name in the outbox, which so holds no URL, and retries reach a corrected one. */
export const CHANNEL_TARGET = "channel:";

export async function postToChannel(
  name: string,
  message: Message,
  { channels }: ChannelSettings,
): Promise<void> {
  const channel = channels.get(name);
  if (!channel) throw new SendError(noSuchChannel(name), false);
  if (channel.kind === "mail") throw new SendError("It has become a mail channel since", false);
  const format = formatNamed(channel.kind);
  const url = new URL(channel.url);
  if (format.path) url.pathname = format.path(url.pathname);
  const { body, headers } = format.post(message, channel);
  await post(url.href, body, { ...headers, ...channel.headers }, format.refusals);
}
