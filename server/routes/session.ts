import { z } from "@hono/zod-openapi";
import { deleteCookie } from "hono/cookie";
import { Failure } from "../../engine/base/errors.ts";
import type { Caller } from "../access/caller.ts";
import { beginSession, endSessions, sessionCookieOptions } from "../access/session-cookie.ts";
import type { App } from "../context.ts";
import { wholeBodyOf } from "../input/body.ts";
import { json, route } from "../route.ts";
import { Session } from "../schemas.ts";
import type { Services } from "../services.ts";

const SignIn = z.object({ name: z.string(), password: z.string() });
const SIGN_IN_LIMIT = { bytes: 8192, name: "the most for signing in" };

export function addSessionRoutes(
  app: App,
  { engine, authenticator, settings, log }: Services,
): void {
  const path = "/api/v1/session";
  const { sessions } = authenticator;
  const describe = ({ name, role, alsoGuest, via }: Caller): Session => ({
    user: name,
    role,
    alsoGuest: alsoGuest || undefined,
    signedIn: via === "session",
    canSignIn: Boolean(authenticator.settings.auth?.users.length),
    oidcLabel: authenticator.settings.auth?.oidc?.label,
    hasWorkers: role !== "none" && role !== "guest" && engine.fleet ? true : undefined,
    readOnly: role !== "admin" || engine.store.readOnly,
    git: role === "admin" && engine.store.git.active,
    timeZone: role === "none" ? undefined : settings.timeZone,
    scriptDir: role === "admin" ? engine.catalog.directory : undefined,
  });

  route(app, {
    method: "get",
    path,
    tag: "Session",
    summary: "Tell who the caller is",
    responses: { 200: json("The caller; the role is none without valid credentials", Session) },
  }, (c) => c.json(describe(c.get("caller"))));

  route(app, {
    method: "post",
    path,
    tag: "Session",
    summary: "Sign in, and get a session cookie",
    body: { "application/json": { schema: SignIn } },
    responses: {
      200: json("Signed in", Session),
      401: "The name or the password is wrong",
      429: "Too many attempts; see Retry-After",
    },
  }, async (c) => {
    const { name, password } = parseSignIn(await wholeBodyOf(c, SIGN_IN_LIMIT));
    const user = await authenticator.checkPassword(c, name, password);
    const lifetime = authenticator.settings.auth?.sessionLifetime;
    if (!user || !lifetime) throw new Failure("unauthorized", "The name or the password is wrong");
    await beginSession(
      c,
      settings,
      sessions,
      lifetime,
      (lifetime) => sessions.begin(user, lifetime),
    );
    const actor = { user: name, address: c.get("peer").address };
    engine.audit.note({ ...actor, action: "sign-in", detail: "With a password" });
    log.info("Signed in", actor);
    return c.json(describe({ name, role: user.role, via: "session" }));
  });

  route(app, {
    method: "delete",
    path,
    tag: "Session",
    summary: "Sign out",
    responses: { 200: json("The session has ended", z.object({})) },
  }, async (c) => {
    for (const name of await endSessions(c, sessions)) {
      deleteCookie(c, name, sessionCookieOptions(c, settings));
    }
    return c.json({});
  });
}

function parseSignIn(body: Uint8Array): z.infer<typeof SignIn> {
  try {
    return SignIn.parse(JSON.parse(new TextDecoder().decode(body)));
  } catch {
    throw new Failure("bad-request", 'Send JSON of the form {"name": "…", "password": "…"}');
  }
}
