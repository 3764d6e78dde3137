import type { Engine } from "../../engine/engine.ts";
import type { Header } from "../../engine/header/fields.ts";
import {
  isOwnedBy,
  type Owned,
  type Owner,
  type RunFilter,
} from "../../engine/history/run-filter.ts";
import type { Run } from "../../engine/run.ts";
import { type Caller, hasRole, isGuest, maySee, seesEverything, visibleTo } from "./caller.ts";

/** The caller as a run records who started it. */
export function ownerOf({ name, via }: Caller): Owner {
  return { user: name, viaProxy: via === "proxy" || undefined };
}

/** Whether the run exists for this caller. `header` is its script's, as for `maySee`. */
export function maySeeRun(
  caller: Caller,
  run: Owned & Pick<Run, "script">,
  header: Pick<Header, "access"> | undefined,
): boolean {
  return maySee(caller, run.script, header) &&
    (hasRole(caller, "viewer") || isOwnedBy(run, ownerOf(caller)));
}

/** Of a run that the caller sees. */
export function mayCancel(caller: Caller, run: Owned): boolean {
  return hasRole(caller, "operator") || (isGuest(caller) && isOwnedBy(run, ownerOf(caller)));
}

/** The same rule for a listing: narrows what was asked for to the runs that `maySeeRun` allows. */
export function visibleRuns(
  caller: Caller,
  { script }: { script?: string },
  engine: Pick<Engine, "catalog" | "scripts">,
): Pick<RunFilter, "scripts" | "owner"> {
  const owner = hasRole(caller, "viewer") ? undefined : ownerOf(caller);
  if (script !== undefined) {
    const isVisible = maySee(caller, script, engine.catalog.get(script)?.header);
    return { scripts: isVisible ? [script] : [], owner };
  }
  if (seesEverything(caller)) return {};
  return { scripts: visibleTo(caller, engine.scripts()).map(({ name }) => name), owner };
}
