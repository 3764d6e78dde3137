import type { KnownCallers } from "../../engine/scripts/unknown-callers.ts";
import { accountsIn } from "./accounts.ts";

interface Auth {
  users: readonly { name: string }[];
  tokens: readonly { name: string; tokenHash: string }[];
  proxy?: { header?: string; groupsHeader?: string };
  oidc?: unknown;
}

export function knownCallers({ auth }: { auth: Auth | undefined }): KnownCallers {
  const { users = [], tokens = [], proxy, oidc } = auth ?? {};
  return {
    names: [...users, ...tokens].map(({ name }) => name),
    hasOtherNames: Boolean(oidc || proxy?.header),
    hasGroups: Boolean(oidc || (proxy?.header && proxy.groupsHeader)),
    accounts: auth && accountsIn({ users, tokens, proxy, oidc }),
  };
}
