import type { Database } from "../../engine/database.ts";
import type { User } from "../settings.ts";
import { newToken, sha256 } from "./credentials.ts";

const MAX_PER_USER = 100;

/** Browser sessions. Only hashes are stored, and each is tied to the password it began with. */
export class Sessions {
  constructor(private readonly database: Database) {}

  /** Returns the cookie's value. */
  begin(user: User, lifetime: number): string {
    const token = newToken();
    const now = Date.now();
    this.database.run(
      `DELETE FROM sessions WHERE expiresAt <= ? OR tokenHash IN (
         SELECT tokenHash FROM sessions WHERE user = ? ORDER BY expiresAt DESC LIMIT -1 OFFSET ?
       )`,
      ...[now, user.name, MAX_PER_USER - 1],
    );
    this.database.run(
      "INSERT INTO sessions VALUES (?, ?, ?, ?)",
      ...[sha256(token), user.name, fingerprint(user), now + lifetime],
    );
    return token;
  }

  userOf(tokenHash: string, users: readonly User[]): User | undefined {
    const session = this.database.get<{ credential: string }>(
      "SELECT credential FROM sessions WHERE tokenHash = ? AND expiresAt > ?",
      tokenHash,
      Date.now(),
    );
    return session && users.find((user) => fingerprint(user) === session.credential);
  }

  /** False if there was no such session. */
  end(tokenHash: string): boolean {
    return this.database.all("DELETE FROM sessions WHERE tokenHash = ? RETURNING 1", tokenHash)
      .length > 0;
  }

  /** So that putting an old password back does not bring its sessions back. */
  endAllBut(users: readonly User[]): void {
    this.database.run(
      "DELETE FROM sessions WHERE credential NOT IN (SELECT value FROM json_each(?))",
      JSON.stringify(users.map(fingerprint)),
    );
  }
}

function fingerprint({ name, passwordHash }: User): string {
  return sha256(`${name}\n${passwordHash}`);
}
