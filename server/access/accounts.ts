import { sha256 } from "../../engine/base/sha256.ts";
import type { Token } from "../settings.ts";
import type { Caller } from "./caller.ts";

interface Sources {
  users: readonly { name: string }[];
  tokens: readonly Pick<Token, "name" | "tokenHash">[];
  proxy?: unknown;
  oidc?: unknown;
}

/** What a request for approval remembers of its caller. Whom a proxy or a provider has dropped is not known here. */
export function accountOf({ name, via, groups, credential = "" }: Caller): string | undefined {
  if (name === null || via === "anonymous") return undefined;
  if (via === "token") return tokenAccount({ name, tokenHash: credential });
  return via === "proxy" ? "proxy" : groups ? "oidc" : `user ${name}`;
}

/** Those that the config has. */
export function accountsIn({ users, tokens, proxy, oidc }: Sources): Set<string> {
  return new Set([
    ...users.map(({ name }) => `user ${name}`),
    ...tokens.map(tokenAccount),
    ...proxy ? ["proxy"] : [],
    ...oidc ? ["oidc"] : [],
  ]);
}

/** A token that was replaced has gone, though its name is still there. */
function tokenAccount({ name, tokenHash }: Pick<Token, "name" | "tokenHash">): string {
  return `token ${name} ${sha256(tokenHash).slice(0, 16)}`;
}
