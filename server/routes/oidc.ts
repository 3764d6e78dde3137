import { z } from "@hono/zod-openapi";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import type { CookieOptions } from "hono/utils/cookie";
import { causeOf, Failure } from "../../engine/base/errors.ts";
import { groupsOf, identityIn, roleOf, shortfallIn } from "../access/identity.ts";
import type { Provider } from "../access/oidc.ts";
import { beginSession, sessionCookieOptions } from "../access/session-cookie.ts";
import type { App, RequestContext } from "../context.ts";
import { bytes, route } from "../route.ts";
import type { Services } from "../services.ts";
import { basePathOf } from "../settings.ts";
import { noticePage } from "./pages.ts";

const PATH = "/api/v1/session/oidc";
const ATTEMPT_SECONDS = 15 * 60;
const Remembered = z.object({
  state: z.string(),
  nonce: z.string(),
  verifier: z.string(),
  guessed: z.boolean().optional(),
  page: z.string(),
});

export function addOidcRoutes(app: App, { engine, authenticator, settings, log }: Services): void {
  const base = basePathOf(settings);
  let known: Provider | undefined;

  async function currentProvider(): Promise<Provider> {
    const oidc = authenticator.settings.auth?.oidc;
    if (!oidc) throw new Failure("not-found", "The config has no auth.oidc");
    return known = known?.settings === oidc
      ? known
      : new (await import("../access/oidc.ts")).Provider(oidc);
  }
  const redirectUri = (c: RequestContext): string => {
    const peer = c.get("peer");
    const root = settings.baseUrl?.slice(0, -1) ??
      `${peer.secure ? "https" : "http"}://${peer.host}`;
    return `${root}${PATH}/callback`;
  };
  /** One for each attempt, since several tabs may be signing in. */
  const cookieOf = (state: string): string =>
    `webact_oidc_${state.replace(/\W/g, "").slice(0, 12)}`;
  // The provider's redirect is cross-site, and would come without a Strict cookie.
  const cookieOptions = (c: RequestContext): CookieOptions => ({
    ...sessionCookieOptions(c, settings),
    path: base + PATH,
    sameSite: "Lax",
  });
  const failed = (c: RequestContext, status: 400 | 502, error: unknown): Promise<Response> => {
    const cause = causeOf(error).slice(0, 500);
    log.warn("Single sign-on failed", { cause, address: c.get("peer").address });
    const lead = status === 502 ? "Cannot use the provider" : "The provider's answer was refused";
    return noticePage(c, settings, status, "Sign-in failed", `${lead}: ${cause}`);
  };

  async function toProvider(c: RequestContext, page: string, mayGuess: boolean): Promise<Response> {
    const provider = await currentProvider();
    try {
      const { url, attempt } = await provider.begin(redirectUri(c), mayGuess);
      setCookie(c, cookieOf(attempt.state), JSON.stringify({ ...attempt, page }), {
        ...cookieOptions(c),
        maxAge: ATTEMPT_SECONDS,
      });
      return c.redirect(url);
    } catch (error) {
      return await failed(c, 502, error);
    }
  }

  route(app, {
    method: "get",
    path: PATH,
    tag: "Session",
    summary: "Sign in through the OpenID provider",
    query: z.object({
      return: z.string().optional().describe("The dashboard's page to come back to"),
    }),
    responses: {
      302: { description: "To the provider" },
      404: "There is no auth.oidc",
      502: bytes("The provider is down", "text/html"),
    },
  }, async (c, query) => {
    return await toProvider(c, ownPage(query.return, base), true);
  });

  route(app, {
    method: "get",
    path: `${PATH}/callback`,
    tag: "Session",
    summary: "Take the provider's answer, and begin a session",
    responses: {
      302: { description: "To the provider again, without the scope groups" },
      303: { description: "To the page that was asked for" },
      400: bytes("The answer is not valid", "text/html"),
      403: bytes("The user has no role", "text/html"),
    },
  }, async (c) => {
    const provider = await currentProvider();
    const cookie = cookieOf(c.req.query("state") ?? "");
    const remembered = getCookie(c, cookie);
    deleteCookie(c, cookie, cookieOptions(c));
    try {
      if (!remembered) {
        const { host } = new URL(redirectUri(c));
        throw new Error(`this browser began no such sign-in at ${host} in the last 15 minutes`);
      }
      const attempt = Remembered.parse(JSON.parse(remembered));
      // A realm lists all its scopes, also those that our client lacks.
      if (attempt.guessed && c.req.query("error") === "invalid_scope") {
        log.info("The provider refuses the scope groups; auth.oidc.scopes would save asking twice");
        return await toProvider(c, attempt.page, false);
      }
      const statement = await provider.finish(
        new URL(redirectUri(c) + new URL(c.req.url).search),
        attempt,
      );
      const identity = identityIn(statement, provider.settings);
      const role = roleOf(identity, provider.settings);
      const shortfall = shortfallIn(statement, provider.settings);
      const fields = {
        user: identity.name,
        groups: groupsOf(identity, provider.settings).join(", ").slice(0, 4000),
        address: c.get("peer").address,
        role,
        note: shortfall,
      };
      const actor = { user: fields.user, address: fields.address };
      if (!role) {
        engine.audit.note({
          ...actor,
          action: "sign-in-failed",
          detail: "Single sign-on gives no role",
        });
        log.warn("Sign-in refused: no group has a role", fields);
        const byAddress = roleOf(identity, { ...provider.settings, trustEmail: true });
        const lack = byAddress ? "have no role" : "none of your groups has a role";
        const text = [
          `You are signed in at the provider as ${identity.name}, but ${lack} here`,
          shortfall,
          "Ask whoever runs this server.",
        ].filter(Boolean).join(". ");
        return await noticePage(c, settings, 403, "No access", text);
      }
      const { sessions } = authenticator;
      await beginSession(
        c,
        settings,
        sessions,
        provider.settings.sessionLifetime,
        (lifetime) => sessions.beginFor(identity, provider.settings, lifetime),
      );
      engine.audit.note({ ...actor, action: "sign-in", detail: `By single sign-on, as ${role}` });
      log.info("Signed in", fields);
      return c.redirect(ownPage(attempt.page, base), 303);
    } catch (error) {
      return await failed(c, 400, error);
    }
  });
}

/** Only which of our two pages it is, and its fragment, are taken over. */
function ownPage(asked = "", base: string): string {
  const { pathname = "", hash = "" } = URL.parse(asked, "http://here/") ?? {};
  const page = pathname.endsWith("/doc") ? "/app/doc" : "/app";
  return base + page + (hash.length <= 1000 ? hash : "");
}
