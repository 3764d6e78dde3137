import { formatDuration } from "../../base/units.ts";
import type { Outcome } from "../../execution/outcome.ts";
import { type Catalog, LOOK_AGAIN_MILLISECONDS } from "../../scripts/catalog.ts";
import { type Script, sha256Of } from "../../scripts/script.ts";
import { lapseOf } from "../approval/request.ts";
import type { RunContext } from "../context.ts";
import type { Job } from "../job.ts";
import { obstacleTo } from "../obstacle.ts";
import type { Pauses } from "../pauses.ts";

/** A waiting run starts with its script as that is now, or ends unstarted, or waits on. */
export type StartDecision = { script: Script } | { outcome: Outcome } | { wait: number };

const AWAIT_SCRIPT_MILLISECONDS = 10 * 60_000;

/** What becomes of the run that is next in the queue. Much may have changed since it was submitted. */
export function decideStart(
  job: Job,
  catalog: Catalog,
  pauses: Pauses,
  context: RunContext,
): StartDecision {
  const { run, pending } = job;
  const script = catalog.get(run.script);
  const elapsed = context.clock.elapsed();
  if ((pending.scheduled || pending.chain) && pauses.holding(run.script)) return skipped("paused");
  const lapse = lapseOf(job, script, context.config().callers);
  if (lapse) return { outcome: lapse };
  if (script?.header.enabled) {
    const change = changeForParts(job, script);
    if (change) return { outcome: { state: "failed", reason: change } };
    pending.startFault ??= obstacleTo(script.header, context.config());
    return { script };
  }
  if (script && !script.halfWritten) return skipped("disabled");

  const missingFor = elapsed - (job.missingSince ??= elapsed);
  if (!catalog.mayReturn(run.script, missingFor)) return skipped("deleted");
  if (missingFor <= AWAIT_SCRIPT_MILLISECONDS) return { wait: LOOK_AGAIN_MILLISECONDS };
  const waited = formatDuration(AWAIT_SCRIPT_MILLISECONDS);
  return {
    outcome: { state: "failed", reason: `The script or script-dir was away for ${waited}` },
  };
}

/** A run on all workers runs one text on the workers that it was asked for, or says that it has not. */
function changeForParts({ run, pending }: Job, script: Script): string | undefined {
  if (run.onlyOn && !script.header.runOn?.all) {
    return "The script lost its RunOn: all while the run waited";
  }
  const isOther = run.part && run.attempt === 1 && pending.wholeSha256 !== sha256Of(script);
  return isOther ? "The script was changed after the run began" : undefined;
}

function skipped(change: "paused" | "disabled" | "deleted"): StartDecision {
  return { outcome: { state: "skipped", reason: `The script was ${change} while the run waited` } };
}
