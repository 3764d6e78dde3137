import type { Address } from "../base/address.ts";
import { defaultRecipients, type Recipients } from "../header/fields.ts";
import type { Run } from "../run.ts";
import type { ChannelSettings } from "./channels.ts";
import type { NotifyEvent } from "./events.ts";

export interface Audience {
  mails: { to: Address; label: string }[];
  urls: Recipients["notifyUrls"];
  /** Also names that the config lacks, so that the run shows whom it could not tell. */
  channels: string[];
}

/** Who is told of a run, each of them once. */
export function audienceOf(
  { state }: Pick<Run, "state">,
  event: NotifyEvent | undefined,
  header: Recipients,
  { channels, onError }: ChannelSettings,
): Audience {
  const told = <Target>(ofAll: Target[], ofErrors: Target[]): Target[] =>
    event
      ? [
        ...event === "missed" || event === "lapsed" ? [] : ofAll,
        ...event === "outcome" ? [] : ofErrors,
      ]
      : [];
  const ofErrors = header.notifyErrorChannels?.map(({ name }) => name);
  // A misspelt name must not silence a failure.
  const fallback = ofErrors?.every((name) => channels.has(name)) ? [] : onError;
  const names = [
    ...new Set(
      told(header.notifyChannels.map(({ name }) => name), [...ofErrors ?? [], ...fallback]),
    ),
  ];

  const mails = [
    ...told(header.notifyMail, header.notifyErrorMail).map((to) => ({ to, label: to.address })),
    ...names.flatMap((label) => {
      const channel = channels.get(label);
      return channel?.kind === "mail" ? channel.to.map((to) => ({ to, label })) : [];
    }),
  ];
  const heartbeats = state === "succeeded" ? header.notifySuccessUrls : [];
  return {
    mails: unique(mails, ({ to }) => to.address.toLowerCase()),
    urls: unique(
      [...told(header.notifyUrls, header.notifyErrorUrls), ...heartbeats],
      ({ url }) => url,
    ),
    channels: names.filter((name) => channels.get(name)?.kind !== "mail"),
  };
}

/** Who hears of a script's errors, and only of those. */
export function errorAudienceOf(header: Recipients, settings: ChannelSettings): Audience {
  return audienceOf({ state: "failed" }, "missed", header, settings);
}

/** Who hears that a run waits for approval. */
export function requestAudienceOf(header: Recipients, settings: ChannelSettings): Audience {
  const names = header.notifyChannels.map(({ name }) => name);
  return names.length > 0 ? audienceOfChannels(names, settings) : errorAudienceOf(header, settings);
}

export function audienceOfChannels(names: readonly string[], settings: ChannelSettings): Audience {
  const notifyErrorChannels = names.map((name) => ({ name, line: 0 }));
  return errorAudienceOf({ ...defaultRecipients(), notifyErrorChannels }, settings);
}

function unique<Item>(items: Item[], key: (item: Item) => string): Item[] {
  return items.filter((item, index) =>
    items.findIndex((other) => key(other) === key(item)) === index
  );
}
