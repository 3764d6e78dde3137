import { getCookie, setCookie } from "hono/cookie";
import type { CookieOptions } from "hono/utils/cookie";
import { sha256 } from "../../engine/base/sha256.ts";
import { despiteLock } from "../../engine/database.ts";
import type { RequestContext } from "../context.ts";
import { basePathOf, type ServerSettings } from "../settings.ts";
import type { Sessions } from "./sessions.ts";

/** Of any Webact on this host. Cookies of the first release have no suffix. */
const SESSION_COOKIE = /^webact_session(_\w+)?$/;
const MAX_TRIED = 32;
/** Browsers keep no cookie longer, and Hono refuses to ask for it. */
const MAX_COOKIE_SECONDS = 400 * 86_400;

export function sessionCookieOptions(c: RequestContext, settings: ServerSettings): CookieOptions {
  return {
    path: `${basePathOf(settings)}/`,
    httpOnly: true,
    sameSite: "Strict",
    secure: c.get("peer").secure || settings.baseUrl?.startsWith("https:"),
  };
}

/** In place of any that the browser has. `begin` stores it, and gives the cookie's value. */
export async function beginSession(
  c: RequestContext,
  settings: ServerSettings,
  sessions: Sessions,
  lifetime: number,
  begin: (lifetime: number) => string,
): Promise<void> {
  await endSessions(c, sessions);
  const token = await despiteLock(() => begin(lifetime));
  const maxAge = Math.min(MAX_COOKIE_SECONDS, Math.ceil(lifetime / 1000));
  setCookie(c, cookieName(c, settings.baseUrl), token, {
    ...sessionCookieOptions(c, settings),
    maxAge,
  });
}

/** Returns the names of the cookies that were ours. */
export function endSessions(c: RequestContext, sessions: Sessions): Promise<string[]> {
  return despiteLock(() =>
    sessionCookies(c).filter(({ tokenHash }) => sessions.end(tokenHash)).map(({ name }) => name)
  );
}

/** Browsers share cookies between a host's ports, so each server's has a name of its own. */
function cookieName(c: RequestContext, baseUrl: string | undefined): string {
  const address = `${c.get("peer").host} ${c.req.header("x-forwarded-port")} ${baseUrl}`;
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
