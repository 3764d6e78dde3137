export const ROLES = ["none", "guest", "viewer", "operator", "admin"] as const;
export type Role = typeof ROLES[number];

export interface User {
  name: string;
  passwordHash: string;
  role: Role;
}

export interface Token {
  name: string;
  tokenHash: string;
  role: Role;
  /** Undefined is every script. */
  scripts?: string[];
}

export const AUTH_METHODS = ["client_secret_basic", "client_secret_post", "none"] as const;

export interface OidcSettings {
  issuer: string;
  clientId: string;
  clientSecret?: string;
  /** Undefined leaves the choice to what the provider offers. */
  authMethod?: typeof AUTH_METHODS[number];
  /** Groups, verified addresses, or `*`. */
  roles: Record<Exclude<Role, "none">, string[]>;
  /** An address counts even if the provider does not mark it as verified. */
  trustEmail: boolean;
  scopes?: string[];
  nameClaim?: string;
  groupsClaim: string;
  /** PEM text of a private certificate authority. */
  ca?: string;
  label: string;
  sessionLifetime: number;
}

export interface AuthSettings {
  users: User[];
  tokens: Token[];
  proxy?: { header?: string; groupsHeader?: string; role: Role; trusts(address: string): boolean };
  oidc?: OidcSettings;
  anonymous: Role;
  sessionLifetime: number;
}

/** Replaced as a whole when the config is reloaded. */
export interface AccessSettings {
  /** Undefined is the mode without set-up, for a loopback listener only. */
  auth: AuthSettings | undefined;
  secrets: ReadonlyMap<string, string>;
}

export interface ServerSettings {
  appName: string;
  /** Ends with a slash. */
  baseUrl?: string;
  bindHost: string;
  allowedHosts: readonly string[];
  timeZone: string;
  /** Set when `timeZone` is a fallback for a system zone that could not be told. */
  timeZoneDoubt?: string;
  limits: { body: number; parts: number; script: number; webhook: number };
}

/** The path that the server lives under, without a final slash; empty at the root. */
export function basePathOf({ baseUrl }: Pick<ServerSettings, "baseUrl">): string {
  return baseUrl ? new URL(baseUrl).pathname.slice(0, -1) : "";
}
