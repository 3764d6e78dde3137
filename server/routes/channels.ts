import { z } from "@hono/zod-openapi";
import { Failure } from "../../engine/base/errors.ts";
import type { Notifier } from "../../engine/notify/notifier.ts";
import { keysOf } from "../../engine/notify/receipts.ts";
import { SendError } from "../../engine/notify/send-error.ts";
import { noSuchChannel } from "../../engine/scripts/diagnose.ts";
import type { App } from "../context.ts";
import { json, nameOf, route } from "../route.ts";
import { instant } from "../schemas/values.ts";
import type { Services } from "../services.ts";

export type Channel = z.infer<typeof Channel>;
const Channel = z.object({
  name: z.string(),
  kind: z.string(),
  to: z.array(z.string()).describe("A mail channel's addresses. No part of a URL is shown"),
  onError: z.boolean().describe("It is in notify.on-error"),
  attention: z.boolean().describe("It hears of what needs attention"),
  lastDelivery: instant.nullable(),
  lastError: z.string().nullable(),
  lastErrorAt: instant.nullable(),
  failing: z.boolean().describe("Nothing has arrived since that error"),
}).openapi("Channel");

export type Channels = z.infer<typeof Channels>;
const Channels = z.object({ channels: z.array(Channel) });

export function addChannelRoutes(app: App, { engine: { notifier }, log }: Services): void {
  route(app, {
    method: "get",
    path: "/api/v1/channels",
    tag: "Server",
    summary: "List the config's channels, and how their notifications went",
    responses: { 200: json("The channels", Channels) },
  }, (c) => c.json({ channels: channelsOf(notifier) } satisfies Channels));

  route(app, {
    method: "post",
    path: "/api/v1/channels/{name}/test",
    tag: "Server",
    summary: "Send the channel a test message",
    description: "It is tried once, and counts as the channel's latest notification.",
    responses: {
      200: json("It was accepted", Channel),
      404: "The config has no such channel",
      502: "It was not accepted; says why",
    },
  }, async (c) => {
    const name = nameOf(c);
    if (!notifier.settings.notify.channels.has(name)) {
      throw new Failure("not-found", noSuchChannel(name));
    }
    log.info("Testing a channel", { channel: name, user: c.get("caller").name });
    await notifier.test(name).catch((error: unknown) => {
      throw error instanceof SendError ? new Failure("undelivered", error.message) : error;
    });
    return c.json(channelsOf(notifier).find((channel) => channel.name === name));
  });
}

function channelsOf({ outbox, settings: { notify } }: Notifier): Channel[] {
  const receipts = outbox.receipts.all();
  const iso = (time: number | undefined): string | null =>
    time ? new Date(time).toISOString() : null;
  return [...notify.channels].map(([name, channel]) => {
    const own = receipts.filter(({ key }) => keysOf(name, channel).includes(key));
    const [faulty] = own.toSorted((a, b) => (b.errorAt ?? 0) - (a.errorAt ?? 0));
    return {
      name,
      kind: channel.kind,
      to: channel.kind === "mail" ? channel.to.map(({ address }) => address) : [],
      onError: notify.onError.includes(name),
      attention: notify.attention.includes(name),
      lastDelivery: iso(Math.max(0, ...own.map(({ sentAt = 0 }) => sentAt))),
      lastError: faulty?.error ?? null,
      lastErrorAt: iso(faulty?.errorAt),
      failing: own.some(({ sentAt = 0, errorAt = 0 }) => errorAt > sentAt),
    };
  });
}
