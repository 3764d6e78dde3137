import { sha256 } from "../../engine/base/sha256.ts";
import { quote } from "../../engine/base/text.ts";
import type { OidcSettings } from "../settings.ts";
import { isInGroup } from "./caller.ts";

export type Claims = Record<string, unknown>;

/** What a provider has said of someone. */
export interface Statement {
  subject: string;
  /** The ID token and the userinfo. */
  sources: Claims[];
  /** Keycloak puts roles nowhere else, until its mapper is told to. */
  accessToken: Claims;
}

/** Someone whom an OpenID provider has vouched for. */
export interface Identity {
  /** Ends in a mark of the account, which its owner cannot change and no local name can have. */
  name: string;
  /** With their address, if that is verified. */
  groups: string[];
  /** Addresses that count only while the config has `trust-email`. */
  unverified?: string[];
}

export function identityIn(statement: Statement, settings: OidcSettings): Identity {
  const { subject, sources } = statement;
  const { issuer, nameClaim, groupsClaim } = settings;
  const [shown = subject] = [...nameClaim ? [nameClaim] : [], "preferred_username", "email", "name"]
    .flatMap((path) => valuesAt(sources, path).flat().flatMap(asText));
  const addresses = addressesIn(sources.filter(hasVerifiedAddress));
  const readable = shown.replace(/[\p{C}\p{Z}():]+/gu, " ").trim().slice(0, 64);
  const mark = sha256(`${issuer} ${subject}`).slice(0, 8);
  const groups = groupClaims(statement, groupsClaim).flat().flatMap(namesIn);
  return {
    name: `${readable} (oidc:${mark})`,
    groups: [...new Set([...groups, ...addresses])],
    unverified: addressesIn(sources).filter((address) => !addresses.includes(address)),
  };
}

export function groupsOf(
  { groups, unverified = [] }: Identity,
  { trustEmail }: OidcSettings,
): string[] {
  return trustEmail ? [...groups, ...unverified] : groups;
}

/** Highest first. */
export function rolesOf(
  identity: Identity,
  settings: OidcSettings,
): (keyof OidcSettings["roles"])[] {
  const groups = groupsOf(identity, settings);
  return (["admin", "operator", "viewer", "guest"] as const).filter((role) =>
    settings.roles[role].some((wanted) => wanted === "*" || isInGroup(groups, wanted))
  );
}

export function roleOf(
  identity: Identity,
  settings: OidcSettings,
): keyof OidcSettings["roles"] | undefined {
  return rolesOf(identity, settings)[0];
}

/** Why someone's role may be lower than the config means it to be. */
export function shortfallIn(statement: Statement, settings: OidcSettings): string | undefined {
  const identity = identityIn(statement, settings);
  const role = roleOf(identity, settings);
  if (role !== roleOf(identity, { ...settings, trustEmail: true })) {
    return `The provider does not mark ${identity.unverified?.join(", ")} as verified, so that ` +
      "address does not count. If users cannot choose their own there, set auth.oidc.trust-email";
  }
  const { roles: { admin, operator, viewer, guest }, groupsClaim } = settings;
  const higher = {
    admin: [],
    operator: admin,
    viewer: [...admin, ...operator],
    guest: [...admin, ...operator, ...viewer],
  };
  const wanted = role ? higher[role] : [...higher.guest, ...guest];
  const isAddress = (name: string): boolean => name.includes("@");
  if (!wanted.every(isAddress) && groupClaims(statement, groupsClaim).length === 0) {
    const names = [...new Set(statement.sources.flatMap(Object.keys))];
    const alike = names.filter((name) => /group|role/i.test(name) && name !== "hasgroups");
    return valuesAt(statement.sources, `_claim_names.${groupsClaim}`).length > 0 ||
        names.includes("hasgroups")
      ? "The provider left the groups out, as there are too many. Have it send only those of this application"
      : `The provider sent no claim ${quote(groupsClaim)}` +
        `${alike.length > 0 ? `, but ${alike.map(quote).join(", ")}` : ""}. ` +
        "See auth.oidc.groups-claim and auth.oidc.scopes";
  }
  return wanted.some(isAddress) && addressesIn(statement.sources).length === 0
    ? 'The provider sent no claim "email"'
    : undefined;
}

function groupClaims({ sources, accessToken }: Statement, path: string): unknown[] {
  const found = valuesAt(sources, path);
  return found.length > 0 ? found : valuesAt([accessToken], path);
}

/** A claim's own name may have dots, as a URL does. */
function valuesAt(sources: Claims[], path: string): unknown[] {
  return sources.map((claims) =>
    claims[path] ?? path.split(".").reduce<unknown>((value, key) => Object(value)[key], claims)
  ).filter((value) => value !== undefined && value !== null);
}

function asText(value: unknown): string[] {
  return ["string", "number"].includes(typeof value) && value !== "" ? [String(value)] : [];
}

/** Zitadel's roles are the keys of an object. Those of `{"id": "7"}` or `{"ops": false}` are none. */
function namesIn(value: unknown): string[] {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return asText(value);
  return Object.entries(value).filter(([, held]) => held === true || held instanceof Object)
    .map(([name]) => name);
}

/** Entra ID has `xms_edov` in place of the standard's claim. */
function hasVerifiedAddress({ email_verified, xms_edov }: Claims): boolean {
  return String(email_verified ?? xms_edov) === "true";
}

function addressesIn(sources: Claims[]): string[] {
  const addresses = sources.flatMap(({ email }) => asText(email))
    .map((email) => email.replace(/[A-Z]/g, (letter) => letter.toLowerCase()));
  return [...new Set(addresses)].filter((email) => email.includes("@"));
}
