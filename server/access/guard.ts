import type { MiddlewareHandler } from "hono";
import { matchedRoutes } from "hono/route";
import { Failure } from "../../engine/base/errors.ts";
import type { Engine } from "../../engine/engine.ts";
import { takesWebhooks } from "../../engine/header/fields.ts";
import type { Run } from "../../engine/run.ts";
import { noSuchScript } from "../../engine/scripts/catalog.ts";
import type { Script } from "../../engine/scripts/script.ts";
import type { Env, RequestContext } from "../context.ts";
import { findRun, noSuchRun } from "../find-run.ts";
import { nameOf } from "../route.ts";
import type { Role, ServerSettings } from "../settings.ts";
import type { Authenticator } from "./authenticator.ts";
import { crossSiteRefusal, hostRefusal } from "./browser.ts";
import {
  type Caller,
  hasRole,
  isGuest,
  mayRun,
  maySee,
  NOBODY,
  seesEverything,
  visibleTo,
} from "./caller.ts";
import { isForwarded, peerOf } from "./peer.ts";
import { type Rule, RULES } from "./rules.ts";
import type { Sender } from "./senders.ts";
import { isApprover, mayCancel, visibilityFor } from "./visible-runs.ts";
import { beginWebhookCheck, senderOf, senderWithToken, wrongSignature } from "./webhook.ts";

/** The one place that decides whether a request may go on. */
export class Guard {
  constructor(
    private readonly engine: Engine,
    private readonly authenticator: Authenticator,
    private readonly settings: ServerSettings,
  ) {}

  readonly middleware: MiddlewareHandler<Env> = async (c, next) => {
    const routes = matchedRoutes(c);
    const route = routes.at(-1);
    if (!route || route.path === "/*") return await next();
    const rule = RULES.get(`${route.method} ${route.path}`);
    if (!rule) throw new Failure("forbidden", "This route has no access rule");

    if (rule !== "open") {
      // Path parameters are those of the handler at this index.
      c.req.routeIndex = routes.length - 1;
      c.set("peer", peerOf(c, this.authenticator.settings.auth?.proxy));
      await (rule === "run" ? this.#admitRun(c) : this.#admit(c, rule));
    }
    await next();
  };

  /** For a request that outlasts its first check: throws if its caller has lost the script since. */
  recheck(c: RequestContext, role: Role, name: string): void {
    const caller = this.authenticator.refresh(c.get("caller"));
    if (!hasRole(caller, role)) throw lacksRole(caller, role);
    if (!maySee(caller, name, this.engine.catalog.cached(name)?.header)) throw noSuchScript(name);
  }

  /** As `recheck`, for a request that reads a run. */
  recheckRun(c: RequestContext, run: Run): void {
    const caller = this.authenticator.refresh(c.get("caller"));
    if (!hasRole(caller, "guest")) throw lacksRole(caller, "viewer");
    if (!visibilityFor(this.engine, caller)(run)) throw noSuchScript(run.script);
  }

  /** After the body has been read: throws unless the run may still start. */
  confirmRun(c: RequestContext): void {
    const { header } = this.engine.catalog.get(nameOf(c)) ?? {};
    const webhook = c.get("webhook");
    if (webhook) {
      if (!header?.webhookSecret) throw wrongSignature();
      webhook.finish();
      return c.set("delivery", {
        script: nameOf(c),
        sender: c.get("delivery")?.sender,
        proven: true,
      });
    }
    if (header?.access === "public") return;
    const caller = this.authenticator.refresh(c.get("caller"));
    if (mayRun(caller, nameOf(c), header)) return;
    const hasRoleToRun = caller.role === "guest" || hasRole(caller, "operator");
    throw hasRoleToRun ? noSuchScript(nameOf(c)) : lacksRole(caller, "operator");
  }

  /** Throws unless the route's run named the caller as an approver. One who comes too late is told so by the route. */
  confirmDecision(c: RequestContext): void {
    const caller = this.authenticator.refresh(c.get("caller"));
    if (!hasRole(caller, "guest")) throw lacksRole(caller, "guest");
    const id = c.req.param("id") ?? "";
    if (isApprover(caller, findRun(this.engine, id))) return;
    const { approval } = this.visibleRun(caller, id);
    throw approval
      ? new Failure("forbidden", `Only ${approval.approvers.join(" or ")} may decide this run`)
      : new Failure("conflict", `Run ${id} does not wait for approval`);
  }

  /** Undefined unless the request holds the script's WebhookSecret itself. */
  senderByToken(c: RequestContext, name: string): Sender | undefined {
    const { webhookSecret } = this.engine.catalog.get(name)?.header ?? {};
    const secret = webhookSecret && this.authenticator.settings.secrets.get(webhookSecret.name);
    return secret ? senderWithToken(c, secret) : undefined;
  }

  /** A run that the caller may not see is like one that does not exist. */
  visibleRun(caller: Caller, id: string): Run {
    const run = findRun(this.engine, id);
    this.engine.catalog.get(run.script);
    if (!visibilityFor(this.engine, caller)(run)) throw noSuchRun(id);
    return run;
  }

  /** What the caller may run, but for scripts that would run without the consent that they want, and that its token does not name. */
  scriptsForAssistant(c: RequestContext): Script[] {
    const caller = this.authenticator.refresh(c.get("caller"));
    const { secrets } = this.authenticator.settings;
    return visibleTo(caller, hasRole(caller, "operator") ? this.engine.scripts() : []).filter((
      { name, header: { enabled, confirm, approve, webhookSecret } },
    ) =>
      enabled && (!confirm || approve || caller.scripts?.includes(name)) &&
      (!webhookSecret || secrets.has(webhookSecret.name))
    );
  }

  async #admit(c: RequestContext, rule: Exclude<Rule, "open">): Promise<void> {
    const mayStart = rule === "run" || rule === "form";
    const reads = !mayStart && (c.req.method === "GET" || c.req.method === "HEAD");
    const crossSite = reads ? undefined : crossSiteRefusal(c, this.settings);
    if (crossSite) throw crossSite;
    const caller = await this.authenticator.identify(c);
    if (caller.via === "local" && isForwarded(c)) throw forwardedWithoutAuth();
    const wrongHost = hostRefusal(c, caller, this.settings);
    if (wrongHost) throw wrongHost;
    c.set("caller", caller);
    if (rule === "session") return;
    if (rule === "decide") return this.confirmDecision(c);

    const role = this.#roleFor(c, caller, rule);
    // A hidden script answers like a missing one, and for an edit that depends on the role alone.
    const concealsFirst = caller.role !== "none" && (reads || rule !== "admin");
    if (concealsFirst) this.#requireVisible(c, caller, rule);
    if (!hasRole(caller, role)) throw lacksRole(caller, role);
    if (rule === "owner" && !seesEverything(caller)) {
      throw new Failure("forbidden", "This concerns all scripts, and the token is limited to some");
    }
    if (!concealsFirst) this.#requireVisible(c, caller, rule);
  }

  /** The least role that this request needs of this caller. */
  #roleFor(
    c: RequestContext,
    caller: Caller,
    rule: Exclude<Rule, "open" | "session" | "decide">,
  ): Role {
    if (rule === "owner") return "admin";
    if (rule === "cancel") {
      const isOwn = isGuest(caller) &&
        mayCancel(caller, this.visibleRun(caller, c.req.param("id") ?? ""));
      // Forcing lets the next run start while this one may still be going.
      return isOwn && c.req.query("force") !== "true" ? "guest" : "operator";
    }
    if (rule !== "run" && rule !== "form") return rule;
    const { catalog } = this.engine;
    // For a run, the file was looked at as this request came in.
    const { header } = (rule === "run" ? catalog.cached(nameOf(c)) : catalog.get(nameOf(c))) ?? {};
    if (mayRun(caller, nameOf(c), header)) return "guest";
    return rule === "form" && header?.access === "public" ? "viewer" : "operator";
  }

  async #admitRun(c: RequestContext): Promise<void> {
    const { header } = this.engine.catalog.get(nameOf(c)) ?? {};
    const secretName = header?.webhookSecret?.name;
    const secret = this.authenticator.settings.secrets.get(secretName ?? "");
    const sender = senderOf(c, secret);
    if (header && takesWebhooks(header)) {
      c.set("delivery", { script: nameOf(c), sender, proven: false });
    }
    if (secretName !== undefined && sender) return this.#admitSender(c, sender, secret);
    try {
      await this.#admit(c, "run");
      c.set("delivery", undefined);
      c.set("runsAsOperator", true);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      if (header?.access !== "public") {
        if (sender) return this.#admitSender(c, sender, undefined);
        throw error;
      }
      // Whoever was identified and lacks only the role is still recorded by name.
      c.set("caller", c.get("caller") ?? NOBODY);
      c.set("runsAsOperator", hasRole(c.get("caller"), "operator"));
    }
    if (secretName !== undefined && secret === undefined) {
      throw new Failure("forbidden", "The script's WebhookSecret is not in the config");
    }
  }

  /** Without a secret it fails just as a wrong proof does, so that a hidden script looks like none. */
  #admitSender(c: RequestContext, sender: Sender, secret: string | undefined): void {
    if (this.authenticator.settings.secrets.size === 0) throw wrongSignature();
    c.set("webhook", beginWebhookCheck(c, sender, secret ?? crypto.randomUUID()));
    c.set("caller", { ...NOBODY, name: "webhook" });
  }

  #requireVisible(c: RequestContext, caller: Caller, rule: Rule): void {
    const { catalog } = this.engine;
    const { name, id } = c.req.param() as { name?: string; id?: string };
    // An owner sees everything, and there the name is not a script's.
    if (name !== undefined && rule !== "owner") {
      // For a run, the file was looked at as this request came in.
      const script = rule === "run" ? catalog.cached(name) : catalog.get(name);
      if (!maySee(caller, name, script?.header)) throw noSuchScript(name);
    }
    if (id !== undefined) this.visibleRun(caller, id);
  }
}

function lacksRole({ via, role: held }: Caller, role: Role): Failure {
  if (via === "invalid") return new Failure("unauthorized", "The credentials are not valid");
  return via === "anonymous"
    ? new Failure("unauthorized", "Sign in, or send a token or a user name and password")
    : new Failure("forbidden", `This needs the role ${role}; you have ${held}`);
}

function forwardedWithoutAuth(): Failure {
  return new Failure(
    "forbidden",
    "This request was forwarded by a proxy, and without auth in its config Webact serves only " +
      "direct local requests. Add auth.users (see webact hash-password), auth.tokens or auth.proxy",
  );
}
