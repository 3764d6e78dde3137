import { Buffer } from "node:buffer";
import type { Header } from "../../engine/header/fields.ts";
import { holds } from "../../engine/header/filter.ts";
import type { Delivery } from "../../engine/history/deliveries.ts";
import type { RequestContext } from "../context.ts";
import { type Readable, SENDER_PATHS } from "../input/request-values.ts";
import { filterReason, isUnreadable } from "./filter-reason.ts";

/** A delivery that is answered with 200 and starts nothing. */
export interface Skip {
  outcome: Delivery["outcome"];
  reason: string;
  /** Slack wants this back, to see that the address is ours. */
  challenge?: string;
}

export const PING: Skip = { outcome: "ping", reason: "A ping starts nothing" };

/** Undefined for a request that is to run. Operators' and guests' requests are no deliveries, and always are. */
export function screen(
  c: RequestContext,
  request: Readable,
  { filters, params }: Header,
): Skip | undefined {
  const delivery = c.get("delivery");
  if (!delivery) return undefined;
  const { sender, proven } = delivery;
  const textAt = (path: string): string | undefined => {
    const bytes = request.find(path);
    return bytes && Buffer.from(bytes).toString();
  };
  const eventInBody = (): string | undefined =>
    textAt(SENDER_PATHS.sslCheck) ? "ssl_check" : textAt(SENDER_PATHS.event);
  if (sender) {
    delivery.event = sender.eventHeader ? c.req.header(sender.eventHeader) : eventInBody();
  }
  if (proven && sender?.pings?.includes(delivery.event ?? "")) {
    const challenge = sender.eventHeader ? undefined : textAt(SENDER_PATHS.challenge);
    return { ...PING, challenge };
  }

  const failed = filters.find((filter) =>
    isUnreadable(filter.path, request) || !holds(filter, textAt(filter.path))
  );
  return failed && { outcome: "filter", reason: filterReason(failed, request, params) };
}
