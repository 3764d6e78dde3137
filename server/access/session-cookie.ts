import { getCookie } from "hono/cookie";
import type { RequestContext } from "../context.ts";
import { sha256 } from "./credentials.ts";

/** Of any Webact on this host. Cookies of the first release have no suffix. */
const SESSION_COOKIE = /^webact_session(_\w+)?$/;
const MAX_TRIED = 32;

/** Browsers share cookies between a host's ports, so each server's has a name of its own. */
export function cookieName(c: RequestContext, baseUrl: string | undefined): string {
  const address = `${c.var.peer.host} ${c.req.header("x-forwarded-port")} ${baseUrl}`;
  return `webact_session_${sha256(address).slice(0, 8)}`;
}

/** The session cookies of the request. Only the database can say which is ours. */
export function sessionCookies(c: RequestContext): { name: string; tokenHash: string }[] {
  return Object.entries(getCookie(c)).filter(([name]) => SESSION_COOKIE.test(name)).slice(
    -MAX_TRIED,
  )
    .map(([name, value]) => ({ name, tokenHash: sha256(value) }));
}

export function withoutSessions(cookies: string): string {
  return cookies.split(/;\s*/).filter((cookie) => !SESSION_COOKIE.test(cookie.replace(/=.*/, "")))
    .join("; ");
}
