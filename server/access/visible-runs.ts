import type { Engine } from "../../engine/engine.ts";
import type { Header } from "../../engine/header/fields.ts";
import type { RunFilter } from "../../engine/history/run-filter.ts";
import type { Run } from "../../engine/run.ts";
import { type Caller, maySee, seesEverything, visibleTo } from "./caller.ts";

/** Whether the run exists for this caller. `header` is its script's, as for `maySee`. */
export function maySeeRun(
  caller: Caller,
  run: Pick<Run, "script" | "user">,
  header: Pick<Header, "access"> | undefined,
): boolean {
  return maySee(caller, run.script, header);
}

/** The same rule for a listing: narrows what was asked for to the runs that `maySeeRun` allows. */
export function visibleRuns(
  caller: Caller,
  { script, user }: { script?: string; user?: string },
  engine: Pick<Engine, "catalog" | "scripts">,
): Pick<RunFilter, "scripts" | "user"> {
  if (script !== undefined) {
    const isVisible = maySee(caller, script, engine.catalog.get(script)?.header);
    return { scripts: isVisible ? [script] : [], user };
  }
  if (seesEverything(caller)) return { user };
  return { scripts: visibleTo(caller, engine.scripts()).map(({ name }) => name), user };
}
