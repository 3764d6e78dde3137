import type { Script } from "../../engine/scripts/script.ts";
import type { Grant } from "../schemas.ts";
import type { AccessSettings, AuthSettings, OidcSettings } from "../settings.ts";
import { type Caller, isInGroup, mayRun, maySee, NOBODY } from "./caller.ts";

type Subject = Pick<Script, "name" | "header">;

/** Who can see or run the script. Each kind of caller is put to the guard's own questions. */
export function grantsOf(script: Subject, { auth, secrets }: AccessSettings): Grant[] {
  const { webhookSecret } = script.header;
  const grants = auth
    ? [
      ...auth.users.map(({ name, role }) => grant(script, "user", name, { name, role })),
      ...auth.tokens.map(({ name, role, scripts }) =>
        grant(script, "token", name, { name, role, scripts })
      ),
      ...throughProxy(script, auth.proxy),
      ...auth.oidc ? throughSignOn(script, auth.oidc) : [],
    ]
    : [grant(script, "local", null, { role: "admin" })];
  grants.push(grant(script, "anonymous", null, { role: auth?.anonymous ?? "none" }));
  if (webhookSecret && secrets.has(webhookSecret.name)) {
    grants.push({ kind: "webhook", name: null, role: "none", sees: false, runs: true });
  }
  // That anyone may run a public script is said once.
  return grants.filter(({ kind, role, sees, runs }) =>
    sees || (runs && role === "none" && (kind === "anonymous" || kind === "webhook"))
  );
}

function grant(
  { name: script, header }: Subject,
  kind: Grant["kind"],
  name: string | null,
  traits: Partial<Caller>,
): Grant {
  const caller = { ...NOBODY, ...traits };
  const runs = header.access === "public" || mayRun(caller, script, header);
  return { kind, name, role: caller.role, sees: maySee(caller, script, header), runs };
}

function throughProxy(script: Subject, proxy: AuthSettings["proxy"]): Grant[] {
  if (!proxy?.header) return [];
  const { role, groupsHeader } = proxy;
  const { access } = script.header;
  if (role === "admin" || !Array.isArray(access)) return [grant(script, "proxy", null, { role })];
  return access.map((name) => {
    const traits = name.startsWith("@")
      ? { groups: groupsHeader ? [name.slice(1)] : [] }
      : { name };
    return grant(script, "proxy", name, { role, ...traits });
  });
}

function throughSignOn(script: Subject, { roles }: OidcSettings): Grant[] {
  const { access } = script.header;
  const holders = (role: keyof typeof roles): Grant[] =>
    roles[role].map((group) => grant(script, "oidc", group === "*" ? null : `@${group}`, { role }));
  if (!Array.isArray(access)) return (["admin", "operator", "viewer"] as const).flatMap(holders);

  const members = access.filter((name) => name.startsWith("@")).flatMap((name) => {
    const groups = [name.slice(1)];
    const found: Grant[] = [];
    for (const role of ["operator", "viewer", "guest"] as const) {
      if (roles[role].length === 0) continue;
      const isForAll = roles[role].some((wanted) => wanted === "*" || isInGroup(groups, wanted));
      const alsoIn = isForAll ? undefined : roles[role];
      found.push({ ...grant(script, "oidc", name, { role, groups }), alsoIn });
      if (isForAll && role === "operator") break;
    }
    return found;
  });
  return [...holders("admin"), ...members];
}
