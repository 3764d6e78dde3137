import type { Engine } from "../engine/engine.ts";
import { attemptsOfPart, lineageOf } from "../engine/history/lineage.ts";
import { reportOf } from "../engine/history/report.ts";
import { awaitsApproval, type Run } from "../engine/run.ts";
import { type Caller, seesEverything } from "./access/caller.ts";
import { isApprover, mayApprove, visibilityFor } from "./access/visible-runs.ts";
import { guestsReason, guestsRun } from "./guest-views.ts";
import type * as Api from "./schemas.ts";

/** A run in the API's shape. It names only those other runs that the caller may see. */
export function runView(
  engine: Engine,
  run: Run,
  caller: Caller,
  notifications: Api.Run["notifications"] = engine.notifier.outbox.statusOf(run.id),
): Api.Run {
  const { catalog, recorder } = engine;
  const sees = visibilityFor(engine, caller);
  const isVisible = (id: number): boolean => seesEverything(caller) || sees(recorder.find(id));
  const predecessor = run.after ? recorder.find(run.after) : undefined;
  const report = reportOf(run);
  const { header } = catalog.cached(run.script) ?? {};
  const view = {
    ...report,
    ...run.state === "queued" && lockView(engine, run, sees),
    approval: report.approval && {
      ...report.approval,
      title: header?.title,
      hasPreview: Boolean(header?.preview),
      mayApprove: mayApprove(caller, run),
      mayReject: awaitsApproval(run) && isApprover(caller, run),
    },
    workerSilent: isOnSilentWorker(engine, run) || undefined,
    after: run.after && isVisible(run.after) ? String(run.after) : null,
    afterScript: sees(predecessor) ? predecessor?.script : undefined,
    followers: run.followers?.filter(isVisible).map(String) ?? [],
    notifications,
  };
  return caller.role === "guest" ? guestsRun(view) : view;
}

function isOnSilentWorker(engine: Engine, run: Run | undefined): boolean {
  if (run?.state !== "running") return false;
  return run.parts?.some((id) => isOnSilentWorker(engine, engine.runner.jobOf(id)?.run)) ??
    Boolean(run.worker && engine.fleet?.isSilent(run.worker));
}

function lockView(
  { runner }: Engine,
  run: Run,
  sees: (run: Run) => boolean,
): Pick<Api.Run, "reason" | "waitsFor"> | undefined {
  const { lock, ahead } = runner.lockWaitOf(run.id) ?? {};
  if (!ahead) return undefined;
  const isSeen = sees(ahead);
  const who = isSeen ? `run ${ahead.id} of ${ahead.script}` : "another run";
  return {
    reason: `Waiting for the lock ${lock}, which ${who} ${
      ahead.state === "running" ? "holds" : "gets first"
    }`,
    waitsFor: isSeen ? String(ahead.id) : undefined,
  };
}

export async function chainView(engine: Engine, run: Run, caller: Caller): Promise<Api.Step[]> {
  const steps = run.part
    ? attemptsOfPart(engine, run)
    : await lineageOf(engine.recorder, run, visibilityFor(engine, caller));
  return steps.map(({ run, depth }) => {
    const report = reportOf(run);
    const { id, script, state, attempt, missed } = report;
    const reason = caller.role === "guest" ? guestsReason(report) : report.reason;
    return { id, script, state, attempt, reason, missed, depth };
  });
}
