import type { Engine } from "../engine/engine.ts";
import { reportOf } from "../engine/history/report.ts";
import type { Run } from "../engine/run.ts";
import { type Caller, maySee, seesEverything } from "./access/caller.ts";
import type * as Api from "./schemas.ts";

/** A run in the API's shape. It names only those other runs that the caller may see. */
export function runView({ catalog, outbox, recorder }: Engine, run: Run, caller: Caller): Api.Run {
  const isVisible = (id: number): boolean => {
    if (seesEverything(caller)) return true;
    const script = recorder.find(id)?.script;
    return script !== undefined && maySee(caller, script, catalog.cached(script)?.header);
  };
  return {
    ...reportOf(run),
    after: run.after && isVisible(run.after) ? String(run.after) : null,
    followers: run.followers?.filter(isVisible).map(String) ?? [],
    notifications: outbox.statusOf(run.id),
  };
}
