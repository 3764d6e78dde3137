import type { Header } from "../../engine/header/fields.ts";
import type { Script } from "../../engine/scripts/script.ts";
import { type Role, ROLES } from "../settings.ts";

export interface Caller {
  name: string | null;
  role: Role;
  /** A viewer whom single sign-on gives the role `guest` too. */
  alsoGuest?: boolean;
  /** A token's scripts; undefined is all. */
  scripts?: readonly string[];
  /** Where a provider or a proxy tells them. */
  groups?: readonly string[];
  /** `local` is the mode without set-up. `invalid` sent credentials that are wrong. */
  via: "session" | "basic" | "token" | "proxy" | "anonymous" | "local" | "invalid";
  /** The session's or token's hash, or the password's, by which a long stream is checked again. */
  credential?: string;
}

export const NOBODY: Caller = { name: null, role: "none", via: "anonymous" };

export function hasRole(caller: Caller, role: Role): boolean {
  return ROLES.indexOf(caller.role) >= ROLES.indexOf(role);
}

export function seesEverything(caller: Caller): boolean {
  return caller.role === "admin" && !caller.scripts;
}

export function visibleTo(caller: Caller, scripts: readonly Script[]): readonly Script[] {
  if (seesEverything(caller)) return scripts;
  return scripts.filter(({ name, header }) => maySee(caller, name, header));
}

export function isGuest(caller: Caller): boolean {
  return caller.role === "guest" || caller.alsoGuest === true;
}

/**
 * Whether the script exists for this caller. `header` is undefined for a script that is gone:
 * nothing says any more whom it was for, so its runs are for admins.
 */
export function maySee(
  caller: Caller,
  name: string,
  header: Pick<Header, "access"> | undefined,
): boolean {
  if (!hasRole(caller, "guest") || caller.scripts?.includes(name) === false) return false;
  if (caller.role === "admin") return true;
  if (!header) return false;
  return Array.isArray(header.access) ? isNamed(caller, header.access) : hasRole(caller, "viewer");
}

/** By the caller's own right, and not as anyone may run a public script. */
export function mayRun(
  caller: Caller,
  name: string,
  header: Pick<Header, "access"> | undefined,
): boolean {
  return maySee(caller, name, header) &&
    (hasRole(caller, "operator") || (isGuest(caller) && Array.isArray(header?.access)));
}

/** Whether a header's list of users, tokens and groups has the caller. */
export function isNamed({ name, groups }: Caller, names: readonly string[]): boolean {
  return names.some((named) =>
    groups && named.startsWith("@") ? isInGroup(groups, named.slice(1)) : named === name
  );
}

/** Keycloak writes a top-level group as a path, and addresses come in lower case. */
export function isInGroup(groups: readonly string[], wanted: string): boolean {
  return [wanted, `/${wanted}`, wanted.includes("@") && wanted.toLowerCase()].some((form) =>
    form && groups.includes(form)
  );
}
