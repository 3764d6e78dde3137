import { Failure } from "../../engine/base/errors.ts";
import type { Deliveries, Delivery } from "../../engine/history/deliveries.ts";
import type { RequestContext } from "../context.ts";

/** Lists the request, if it is a delivery, once. */
export function noteDelivery(
  c: RequestContext,
  list: Deliveries,
  { outcome, run = null, reason = null }: Pick<Delivery, "outcome"> & Partial<Delivery>,
): void {
  const delivery = c.get("delivery");
  if (!delivery || c.req.method === "HEAD") return;
  c.set("delivery", undefined);
  const { script, sender, proven } = delivery;
  const event = (delivery.event ?? (sender?.eventHeader && c.req.header(sender.eventHeader)))
    ?.replace(/[^\w :./-]/g, "?").slice(0, 60);
  list.add(
    script,
    {
      time: new Date().toISOString(),
      sender: sender?.name ?? "Unknown",
      event: event || null,
      outcome,
      run,
      reason,
    },
    proven || outcome === "run",
  );
}

/** For any error that a request ends with, the guard's too. */
export function noteRefusal(c: RequestContext, list: Deliveries, error: unknown): void {
  const delivery = c.get("delivery");
  if (!delivery) return;
  const { code, message } = error instanceof Failure
    ? error
    : { code: "", message: "Internal error" };
  const isUnproven = !delivery.proven &&
    ["unauthorized", "forbidden", "not-found", "too-many-attempts"].includes(code);
  const reason = isUnproven && !delivery.sender
    ? "It had neither a signature nor a valid token"
    : message;
  noteDelivery(c, list, {
    outcome: isUnproven ? "signature" : code === "bad-parameter" ? "parameter" : "refused",
    reason,
  });
}
