import { quote } from "../base/text.ts";
import type { Header } from "../header/fields.ts";
import type { Problem } from "../header/problem.ts";

/** People paste the token itself in place of its name. */
const LIKE_A_TOKEN = /[\w-]{32}|^sha256:/;

/** Who can call, as far as the config says. */
export interface KnownCallers {
  /** Of users and tokens. */
  names: readonly string[];
  /** A proxy or single sign-on may bring any other name. */
  hasOtherNames: boolean;
  /** One of them also tells of groups. */
  hasGroups: boolean;
  /** What a request for approval remembers of each. Undefined without `auth`. */
  accounts: ReadonlySet<string> | undefined;
}

/** Warns of each name in a header that can match nobody. */
export function warningsOnCallers({ namedCallers }: Header, known: KnownCallers): Problem[] {
  return namedCallers.flatMap(({ key, name, line }) => {
    const cause = whyNobodyIs(name, known);
    if (cause === undefined) return [];
    const shown = LIKE_A_TOKEN.test(name) ? "one of its names" : quote(name);
    return { line, message: `${key}: ${shown} matches nobody, since ${cause}`, warning: true };
  });
}

function whyNobodyIs(name: string, known: KnownCallers): string | undefined {
  if (known.names.includes(name)) return undefined;
  if (name.startsWith("@")) {
    return known.hasGroups
      ? undefined
      : "groups come only from auth.oidc or auth.proxy.groups-header, and the config has neither";
  }
  if (known.hasOtherNames) return undefined;
  // It names none that exists, since viewers see a script's problems too.
  return "the config has no user or token of exactly that name";
}
