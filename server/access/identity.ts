import type { OidcSettings, Role } from "../settings.ts";
import { isInGroup } from "./caller.ts";
import { sha256 } from "./credentials.ts";

export type Claims = Record<string, unknown>;

/** Someone whom an OpenID provider has vouched for. */
export interface Identity {
  /** Ends in a mark of the account, which its owner cannot change and no local name can have. */
  name: string;
  /** With their address, if that is verified. */
  groups: string[];
}

/** `sources` are the ID token and the userinfo. */
export function identityIn(
  subject: string,
  sources: Claims[],
  { issuer, nameClaim, groupsClaim }: OidcSettings,
): Identity {
  const textsAt = (path: string): string[] =>
    sources.flatMap((claims) => claimAt(claims, path)).filter((value) =>
      ["string", "number"].includes(typeof value) && value !== ""
    ).map(String);
  const [shown = subject] = [...nameClaim ? [nameClaim] : [], "preferred_username", "email", "name"]
    .flatMap(textsAt);
  const addresses = sources.filter(({ email_verified }) => String(email_verified) === "true")
    .map(({ email }) => String(email).replace(/[A-Z]/g, (letter) => letter.toLowerCase()))
    .filter((email) => email.includes("@"));
  const readable = shown.replace(/[\p{C}\p{Z}():]+/gu, " ").trim().slice(0, 64);
  const mark = sha256(`${issuer} ${subject}`).slice(0, 8);
  return {
    name: `${readable} (oidc:${mark})`,
    groups: [...new Set([...textsAt(groupsClaim), ...addresses])],
  };
}

export function roleOf({ groups }: Identity, { roles }: OidcSettings): Role | undefined {
  return (["admin", "operator", "viewer"] as const).find((role) =>
    roles[role].some((wanted) => wanted === "*" || isInGroup(groups, wanted))
  );
}

/** A claim's own name may have dots, as a URL does. */
function claimAt(claims: Claims, path: string): unknown {
  return claims[path] ??
    path.split(".").reduce<unknown>((value, key) => Object(value)[key], claims);
}
