import { causeOf } from "../base/errors.ts";
import { removeTree } from "../base/files.ts";
import { RunInput } from "../execution/input.ts";
import type { Outcome } from "../execution/outcome.ts";
import { recipientsOf } from "../header/fields.ts";
import { type Restore, RESTORED } from "../history/restore.ts";
import { awaitsApproval, isLocal, placeOf, type Run } from "../run.ts";
import type { Catalog } from "../scripts/catalog.ts";
import type { RunContext } from "./context.ts";
import type { Dispatcher } from "./dispatcher.ts";
import { Job, markerOf, replacedBy } from "./job.ts";

/**
 * Settles what an earlier server left: stops its runs' processes, records how those runs ended, and
 * removes stale directories. The runs that are queued or on workers go to the dispatcher.
 */
export async function recover(
  catalog: Catalog,
  dispatcher: Dispatcher,
  restore: Restore,
  context: RunContext,
): Promise<void> {
  const { history, recorder, output, workspace, stopTree, log } = context;
  const unfinished = history.unfinished().sort((a, b) => placeOf(a) - placeOf(b));
  for (const run of unfinished) if (run.id <= restore.lastId) run.forgotten = true;
  // Processes are stopped before the record changes, so that a second crash cannot orphan them.
  await Promise.all(
    unfinished.map((run) =>
      (run.forgotten ? !restore.isElsewhere : isRunningHere(run)) && run.pending &&
      stopTree({ marker: markerOf(run, run.pending), leader: run.pending.process })
    ),
  );
  noteReplacements(unfinished.filter((run) => !awaitsApproval(run) && !run.part));

  const endings = new Map<Run, Outcome>();
  const keptInputs = new Set<string>();
  for (const run of unfinished) {
    const { pending } = run;
    const { header } = catalog.get(run.script) ?? {};
    // Format 1 kept no recipients with a run.
    if (pending?.input) pending.recipients ??= header ? recipientsOf(header) : {};
    const lastWrite = run.state === "running" ? output.measure(run) : 0;
    recorder.adopt(run);
    const isOver = !pending || pending.skipped || (pending.cancelled && isLocal(run));
    if (isRunningHere(run) || run.forgotten || isOver) {
      endings.set(run, endingOf(run, lastWrite));
      continue;
    }
    try {
      const input = inputOf(run, workspace.inputsDir, pending.input);
      const job = new Job(
        run,
        pending,
        input,
        pending.concurrency ?? header?.concurrency ?? "Queue",
      );
      if (pending.remote?.stop) job.stop(pending.remote.stop);
      if (pending.cancelled) job.stop({ state: "cancelled", reason: pending.cancelled });
      dispatcher.add(job);
      keptInputs.add(input.id);
    } catch (error) {
      const reason = `Its arguments did not survive the restart: ${causeOf(error)}`;
      endings.set(run, { state: "interrupted", reason });
    }
  }

  // Listed first, and the queue filled first, because these ends bring followers.
  const stalePaths = workspace.stalePaths(keptInputs);
  for (const [run, outcome] of endings) recorder.finish(run, outcome);
  for (const path of stalePaths) {
    await removeTree(path).catch((error: unknown) =>
      log.warn("Cannot remove a stale directory", { path, cause: causeOf(error) })
    );
  }
}

function isRunningHere(run: Run): boolean {
  return run.state === "running" && isLocal(run);
}

/** A run is recorded before it cancels those that it replaces, and the server may have died between. */
function noteReplacements(oldestFirst: readonly Run[]): void {
  const replacers = new Map<string, number>();
  for (const { id, script, attempt, approval, pending } of oldestFirst.toReversed()) {
    const replacer = replacers.get(script);
    const replaces = pending?.concurrency === "Replace" && attempt === 1 &&
      approval?.state !== "rejected" && !pending.skipped;
    if (pending && replacer) pending.cancelled ??= replacedBy(replacer);
    else if (replaces) replacers.set(script, id);
  }
}

function endingOf({ pending, startedAt, forgotten }: Run, lastWrite: number): Outcome {
  if (pending?.skipped && !forgotten) return { state: "skipped", reason: pending.skipped };
  const cancelled = forgotten ? `How it ended is not known: ${RESTORED}` : pending?.cancelled;
  const ending: Outcome = cancelled
    ? { state: "cancelled", reason: cancelled }
    : { state: "interrupted", reason: "The server stopped unexpectedly during the run" };
  return startedAt === null
    ? ending
    : { ...ending, runningTime: Math.max(0, lastWrite - startedAt) };
}

function inputOf(run: Run, root: string, id: string): RunInput {
  try {
    return RunInput.load(root, id);
  } catch (error) {
    if (isLocal(run)) throw error;
    // It is removed just before the outcome is recorded, which the worker will now tell again.
    return new RunInput(root, id);
  }
}
