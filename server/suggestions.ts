import type { Engine } from "../engine/engine.ts";
import type { NameKind } from "../engine/header/fields.ts";
import { HEADER_KEYS } from "../engine/header/keys.ts";
import { type Caller, seesEverything, visibleTo } from "./access/caller.ts";
import { paramFormats } from "./param-suggestions.ts";
import type { HeaderKeys, Suggestion } from "./schemas.ts";
import type { AccessSettings } from "./settings.ts";

/** The header's keys, with what an editor may complete after each. */
export function suggestedKeys(engine: Engine, access: AccessSettings, caller: Caller): HeaderKeys {
  const known = namesFor(engine, access, caller);
  return HEADER_KEYS.map(({ name, help, suggests = {}, names, list }) => ({
    name,
    help,
    list: list ?? false,
    values: [
      ...names ? known[names] ?? [] : [],
      ...Object.entries(suggests).map(([value, help]) => ({ value, help })),
    ],
    formats: name === "Param" ? paramFormats(known.scripts ?? []) : undefined,
  }));
}

/** The config's names are for those whom all of it concerns, as its channels are elsewhere. */
function namesFor(
  engine: Engine,
  { auth, secrets }: AccessSettings,
  caller: Caller,
): Partial<Record<NameKind, Suggestion[]>> {
  const scripts = visibleTo(caller, engine.catalog.list());
  const ofScripts = {
    scripts: scripts.map(({ name, header }) => ({ value: name, help: header.title })),
    categories: described(scripts.flatMap(({ header }) => header.categories), ""),
    locks: described(scripts.flatMap(({ header }) => header.lock ?? []), ""),
  };
  if (!seesEverything(caller)) return ofScripts;
  const groups = Object.values(auth?.oidc?.roles ?? {}).flat().filter((group) => group !== "*");
  return {
    ...ofScripts,
    channels: described(engine.notifier.settings.notify.channels.keys(), "Channel"),
    workers: described(engine.config().workerLabels, ""),
    secrets: described(secrets.keys(), "Secret"),
    users: [
      ...described(auth?.users.map(({ name }) => name) ?? [], "User"),
      ...described(auth?.tokens.map(({ name }) => name) ?? [], "Token"),
      ...described(groups.map((group) => `@${group}`), "Group"),
    ],
  };
}

function described(names: Iterable<string>, help: string): Suggestion[] {
  return [...new Set(names)].sort().map((value) => ({ value, help }));
}
