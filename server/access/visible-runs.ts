import type { Engine } from "../../engine/engine.ts";
import type { Header } from "../../engine/header/fields.ts";
import {
  isOwnedBy,
  type Owned,
  type Owner,
  type RunFilter,
} from "../../engine/history/run-filter.ts";
import { awaitsApproval, type Run } from "../../engine/run.ts";
import { isRequester } from "../../engine/runs/approval/approvals.ts";
import {
  type Caller,
  hasRole,
  isGuest,
  isNamed,
  maySee,
  seesEverything,
  visibleTo,
} from "./caller.ts";

/** The caller as a run records who started it. */
export function ownerOf({ name, via }: Caller): Owner {
  return { user: name, viaProxy: via === "proxy" || undefined };
}

/** What it takes to tell who may decide a run. */
type Request = Pick<Run, "script"> & { approval?: { approvers: readonly string[] } | null };

/** Whether the run's `Approve` line named the caller, whatever their role and its `Access`. */
export function isApprover(caller: Caller, { script, approval }: Request): boolean {
  return Boolean(approval && isNamed(caller, approval.approvers)) && hasRole(caller, "guest") &&
    caller.scripts?.includes(script) !== false;
}

export function mayApprove(caller: Caller, run: Run): boolean {
  return awaitsApproval(run) && isApprover(caller, run) && !isRequester(run, caller.name);
}

/** `maySeeRun`, with a request for its approvers while it waits, and its preview for whoever sees that. */
export function visibilityFor(
  { catalog, recorder }: Pick<Engine, "catalog" | "recorder">,
  caller: Caller,
): (run: Run | undefined) => boolean {
  const sees = (run: Run | undefined): boolean =>
    run !== undefined && (
      maySeeRun(caller, run, catalog.cached(run.script)?.header) ||
      (awaitsApproval(run) && isApprover(caller, run)) ||
      (run.previewOf !== undefined && sees(recorder.find(run.previewOf)))
    );
  return sees;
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
