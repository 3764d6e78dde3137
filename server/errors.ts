import {
  BUSY,
  causeOf,
  Failure,
  type FailureCode,
  isDiskFull,
  isOutOfDescriptors,
} from "../engine/base/errors.ts";
import type { Log } from "../engine/base/log.ts";
import { claimsToBeBrowser } from "./access/browser.ts";
import type { RequestContext } from "./context.ts";
import type { ErrorBody } from "./schemas.ts";

const STATUS: Record<FailureCode, number> = {
  "bad-request": 400,
  "bad-parameter": 400,
  "bad-calendar": 400,
  "unauthorized": 401,
  "forbidden": 403,
  "read-only": 403,
  "not-found": 404,
  "wrong-method": 405,
  "stalled": 408,
  "conflict": 409,
  "already-running": 409,
  "stale": 412,
  "too-large": 413,
  "too-many-attempts": 429,
  "too-many-requests": 429,
  "bad-config": 500,
  "undelivered": 502,
  "busy": 503,
  "disk-full": 507,
};

/** The one place where an error becomes HTTP. An unexpected one's cause goes to the log only. */
export function errorResponse(error: unknown, c: RequestContext, log: Log): Response {
  if (!(error instanceof Failure)) {
    const where = error instanceof Error ? error.stack?.split("\n")[1]?.trim() : undefined;
    log.error("Request failed", {
      method: c.req.method,
      path: c.req.path,
      cause: causeOf(error),
      where,
    });
    if (isDiskFull(error)) {
      return errorResponse(new Failure("disk-full", "The server's disk is full"), c, log);
    }
    if (isOutOfDescriptors(error)) {
      const busy = new Failure("busy", "The server has too many open files", BUSY);
      return errorResponse(busy, c, log);
    }
    const body: ErrorBody = {
      error: { code: "internal", message: "Internal error; see the server's log" },
    };
    return Response.json(body, { status: 500 });
  }

  const { code, message, details: { parameter, retryAfterSeconds, allow } } = error;
  const headers = new Headers();
  if (retryAfterSeconds) headers.set("Retry-After", String(retryAfterSeconds));
  if (allow) headers.set("Allow", allow);
  if (code === "unauthorized") {
    // A browser would prompt for Basic credentials, then send them along with other sites' requests.
    headers.set("WWW-Authenticate", `${claimsToBeBrowser(c) ? "Bearer" : "Basic"} realm="Webact"`);
  }
  const body: ErrorBody = { error: { code, message, parameter } };
  return Response.json(body, { status: STATUS[code], headers });
}
