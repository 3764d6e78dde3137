import type { MiddlewareHandler } from "hono";
import { Failure } from "../../engine/base/errors.ts";
import type { Deliveries, Delivery } from "../../engine/history/deliveries.ts";
import type { Env, RequestContext } from "../context.ts";

/** Lists the request, if it is a delivery, once. */
export function noteDelivery(
  c: RequestContext,
  list: Deliveries,
  { outcome, run = null, reason = null }: Pick<Delivery, "outcome"> & Partial<Delivery>,
): void {
  const { delivery } = c.var;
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

/** Goes before the guard, to see its refusals too. */
export function noteRefusals(list: Deliveries): MiddlewareHandler<Env> {
  return async (c, next) => {
    await next();
    if (!c.var.delivery || !c.error) return;
    const { code, message } = c.error instanceof Failure
      ? c.error
      : { code: "", message: "Internal error" };
    const isUnproven = !c.var.delivery.proven &&
      ["unauthorized", "forbidden", "not-found", "too-many-attempts"].includes(code);
    const reason = isUnproven && !c.var.delivery.sender
      ? "It had neither a signature nor a valid token"
      : message;
    noteDelivery(c, list, {
      outcome: isUnproven ? "signature" : code === "bad-parameter" ? "parameter" : "refused",
      reason,
    });
  };
}
