import { sha256 } from "../../engine/base/sha256.ts";
import type { Database } from "../../engine/database.ts";
import type { AuthSettings, OidcSettings, User } from "../settings.ts";
import type { Caller } from "./caller.ts";
import { newToken } from "./credentials.ts";
import { groupsOf, type Identity, rolesOf } from "./identity.ts";

const MAX_PER_USER = 100;

/** Browser sessions. Only hashes are stored, and each is tied to the password or the provider it began with. */
export class Sessions {
  constructor(private readonly database: Database) {}

  /** Returns the cookie's value. */
  begin(user: User, lifetime: number): string {
    return this.#insert(user.name, fingerprint(user), null, lifetime);
  }

  beginFor(identity: Identity, oidc: OidcSettings, lifetime: number): string {
    return this.#insert(identity.name, fingerprint(oidc), JSON.stringify(identity), lifetime);
  }

  /** The role is as the config has it now. */
  holderOf(
    tokenHash: string,
    { users, oidc }: AuthSettings,
  ): Pick<Caller, "name" | "role" | "alsoGuest" | "groups"> | undefined {
    const session = this.database.get<{ credential: string; identity: string | null }>(
      "SELECT credential, identity FROM sessions WHERE tokenHash = ? AND expiresAt > ?",
      tokenHash,
      Date.now(),
    );
    if (session?.identity) {
      const identity: Identity = JSON.parse(session.identity);
      if (!oidc || fingerprint(oidc) !== session.credential) return undefined;
      const [role, ...lower] = rolesOf(identity, oidc);
      const alsoGuest = role === "viewer" && lower.includes("guest");
      return role && { name: identity.name, groups: groupsOf(identity, oidc), role, alsoGuest };
    }
    const user = session && users.find((user) => fingerprint(user) === session.credential);
    return user && { name: user.name, role: user.role };
  }

  /** False if there was no such session. */
  end(tokenHash: string): boolean {
    return this.database.all("DELETE FROM sessions WHERE tokenHash = ? RETURNING 1", tokenHash)
      .length > 0;
  }

  /** So that putting an old password back does not bring its sessions back. */
  endAllBut({ users = [], oidc }: Partial<AuthSettings> = {}): void {
    this.database.run(
      "DELETE FROM sessions WHERE credential NOT IN (SELECT value FROM json_each(?))",
      JSON.stringify([...users, ...oidc ? [oidc] : []].map(fingerprint)),
    );
  }

  #insert(name: string, credential: string, identity: string | null, lifetime: number): string {
    const token = newToken();
    const now = Date.now();
    this.database.run(
      `DELETE FROM sessions WHERE expiresAt <= ? OR tokenHash IN (
         SELECT tokenHash FROM sessions WHERE user = ? ORDER BY expiresAt DESC LIMIT -1 OFFSET ?
       )`,
      ...[now, name, MAX_PER_USER - 1],
    );
    this.database.run("INSERT INTO sessions VALUES (?, ?, ?, ?, ?)", ...[
      sha256(token),
      name,
      credential,
      now + lifetime,
      identity,
    ]);
    return token;
  }
}

function fingerprint(source: User | OidcSettings): string {
  return sha256(
    "issuer" in source
      ? `${source.issuer}\n${source.clientId}`
      : `${source.name}\n${source.passwordHash}`,
  );
}
