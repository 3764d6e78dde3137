import type { KnownCallers } from "../../engine/scripts/unknown-callers.ts";
import type { AccessSettings } from "../settings.ts";

export function knownCallers({ auth }: AccessSettings): KnownCallers {
  const { users = [], tokens = [], proxy, oidc } = auth ?? {};
  return {
    names: [...users, ...tokens].map(({ name }) => name),
    hasOtherNames: Boolean(oidc || proxy?.header),
    hasGroups: Boolean(oidc || (proxy?.header && proxy.groupsHeader)),
  };
}
