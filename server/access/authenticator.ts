import { Buffer } from "node:buffer";
import { causeOf, Failure } from "../../engine/base/errors.ts";
import type { Log } from "../../engine/base/log.ts";
import { decodeText } from "../../engine/base/text.ts";
import type { Engine } from "../../engine/engine.ts";
import type { RequestContext } from "../context.ts";
import type { AccessSettings, AuthSettings, User } from "../settings.ts";
import { claimsToBeBrowser } from "./browser.ts";
import { type Caller, NOBODY } from "./caller.ts";
import {
  credentialsIn,
  hashToken,
  splitAuthorization,
  splitBasic,
  TOKEN_PREFIX,
} from "./credentials.ts";
import { PasswordGate } from "./password-gate.ts";
import { sessionCookies } from "./session-cookie.ts";
import { Sessions } from "./sessions.ts";

const INVALID: Caller = { ...NOBODY, via: "invalid" };

/** Says who a request is from. What they may do is the guard's decision. */
export class Authenticator {
  readonly sessions: Sessions;
  readonly #passwords = new PasswordGate();

  constructor(
    public settings: AccessSettings,
    private readonly engine: Pick<Engine, "audit" | "database">,
    private readonly log: Log,
  ) {
    this.sessions = new Sessions(engine.database);
    this.reload(settings);
  }

  reload(settings: AccessSettings): void {
    this.settings = settings;
    try {
      this.sessions.endAllBut(settings.auth);
    } catch (error) {
      this.log.warn("Cannot remove ended sessions", { cause: causeOf(error) });
    }
  }

  async identify(c: RequestContext): Promise<Caller> {
    const { auth } = this.settings;
    if (!auth) return { name: null, role: "admin", via: "local" };
    const session = sessionCookies(c).map(({ tokenHash }) => this.#bySession(tokenHash, auth))
      .findLast(Boolean);
    const presented = await this.#byAuthorization(c, auth, session !== undefined).catch(
      (error: unknown) => {
        if (session && error instanceof Failure) return undefined;
        throw error;
      },
    );
    if (presented && presented !== INVALID) return presented;
    // A gate in front of us may pass on an Authorization header of its own.
    if (presented) return this.#byProxy(c, auth) ?? INVALID;
    return session ?? this.#byProxy(c, auth) ?? { ...NOBODY, role: auth.anonymous };
  }

  /** The caller as they stand now, after any sign-out, expiry or reload. */
  refresh(caller: Caller): Caller {
    const { auth } = this.settings;
    const { via, name, credential = "" } = caller;
    if (!auth) return caller;
    if (via === "session") return this.#bySession(credential, auth) ?? INVALID;
    if (via === "token") return byToken(credential, auth) ?? INVALID;
    if (via === "proxy") return auth.proxy ? { ...caller, role: auth.proxy.role } : INVALID;
    if (via !== "basic") return { ...NOBODY, role: auth.anonymous };
    const user = auth.users.find((user) => user.name === name && user.passwordHash === credential);
    return user ? { ...caller, role: user.role } : INVALID;
  }

  async checkPassword(
    c: RequestContext,
    name: string,
    password: string,
  ): Promise<User | undefined> {
    const users = this.settings.auth?.users ?? [];
    const { address } = c.get("peer");
    // An unknown name is not logged: it is often a password typed in the wrong field.
    const known = users.find((user) => user.name === name)?.name;
    const note = (detail: string): void =>
      this.engine.audit.note({ action: "sign-in-failed", user: known, address, detail });
    const user = await this.#passwords.check(users, name, password, address).catch((error) => {
      note("Too many attempts");
      throw error;
    });
    if (!user) {
      note(known ? "A wrong password" : "An unknown name");
      this.log.warn("Sign-in failed", { user: known, address });
    }
    return user;
  }

  /** Whether an Authorization header is meant for us, even if mistyped, and not for the script. */
  isOurs(authorization: string): boolean {
    const { users = [], tokens = [] } = this.settings.auth ?? {};
    const { scheme, value } = splitAuthorization(authorization);
    const secrets = [...this.settings.secrets.values()];
    if (credentialsIn(authorization).some((given) => secrets.includes(given))) return true;
    const isToken = (text: string): boolean =>
      text.startsWith(TOKEN_PREFIX) || tokens.some((token) => token.tokenHash === hashToken(text));
    if (scheme !== "basic") return isToken(value) || isToken(authorization);
    const { name, password } = splitBasic(value);
    return users.some((user) => user.name === name) || isToken(name) || isToken(password);
  }

  /** With a session, credentials that may be another's are passed over. */
  async #byAuthorization(
    c: RequestContext,
    auth: AuthSettings,
    hasSession: boolean,
  ): Promise<Caller | undefined> {
    if (auth.users.length + auth.tokens.length === 0) return undefined;
    const { scheme, value } = splitAuthorization(c.req.header("authorization") ?? "");
    const wrong = hasSession && !value.startsWith(TOKEN_PREFIX) ? undefined : INVALID;
    if (scheme === "bearer") return byToken(hashToken(value), auth) ?? wrong;
    if (scheme !== "basic") return undefined;
    const { name, password } = splitBasic(value);
    // What a proxy checked against its own list is not an attempt on ours.
    const isKnown = auth.users.some((user) => user.name === name);
    if (!isKnown && (hasSession || this.#byProxy(c, auth))) return undefined;
    // A browser sends a gate's password with every request, also before its user has signed in.
    const isRepeat = (hasSession || claimsToBeBrowser(c)) &&
      this.#passwords.hasRefused(auth.users, name, password, c.get("peer").address);
    const user = isRepeat ? undefined : await this.checkPassword(c, name, password);
    return user ? { name, role: user.role, via: "basic", credential: user.passwordHash } : wrong;
  }

  #bySession(tokenHash: string, auth: AuthSettings): Caller | undefined {
    const holder = this.sessions.holderOf(tokenHash, auth);
    return holder && { ...holder, via: "session", credential: tokenHash };
  }

  #byProxy(c: RequestContext, { proxy }: AuthSettings): Caller | undefined {
    if (!proxy?.header || !c.get("peer").viaTrustedProxy) return undefined;
    // Headers reach us as one character a byte.
    const textOf = (header: string): string =>
      decodeText(Buffer.from(c.req.header(header) ?? "", "latin1")).trim();
    const name = textOf(proxy.header);
    const groups = proxy.groupsHeader
      ? textOf(proxy.groupsHeader).split(/[,|]/).map((group) => group.trim())
      : undefined;
    // A comma means that the header came twice, once perhaps from the client.
    return name && !name.includes(",")
      ? { name, role: proxy.role, groups, via: "proxy" }
      : undefined;
  }
}

/** Hashes are compared, so the time taken says nothing about any token. */
function byToken(tokenHash: string, auth: AuthSettings): Caller | undefined {
  const token = auth.tokens.find((token) => token.tokenHash === tokenHash);
  return token &&
    {
      name: token.name,
      role: token.role,
      scripts: token.scripts,
      via: "token",
      credential: tokenHash,
    };
}
