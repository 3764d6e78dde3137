import { isFailure, type Run } from "../run.ts";
import type { History } from "./history.ts";
import type { Recorder } from "./recorder.ts";

/** A run, and how many followers away it is from the first that is shown. */
export interface Step {
  run: Run;
  depth: number;
}

type Runs = Pick<Recorder, "find" | "list">;

const MAX_STEPS = 200;
const MAX_CANDIDATES = 1000;
/** A retry is made just before the attempt that it repeats is given its end. */
const SLACK_MILLISECONDS = 1000;

/**
 * The run's whole chain, with each one's attempts and then its followers. It ends at a run that
 * is pruned or not visible, and shows nothing beyond. Of a very large chain, the run's own branch.
 */
export async function lineageOf(
  runs: Runs,
  run: Run,
  isVisible: (run: Run) => boolean,
): Promise<Step[]> {
  const visible = (run: Run | undefined): Run | undefined =>
    run && isVisible(run) ? run : undefined;
  const ancestors = [run];
  for (let first: Run | undefined = run; first && ancestors.length < MAX_STEPS;) {
    first = visible(await attemptBefore(runs, first)) ??
      visible(first.after ? runs.find(first.after) : undefined);
    if (first) ancestors.unshift(first);
  }

  const steps: Step[] = [];
  const hasRoom = (id: number): boolean =>
    steps.length < MAX_STEPS || ancestors.some((ancestor) => ancestor.id === id);
  async function descend(run: Run, depth: number): Promise<void> {
    steps.push({ run, depth });
    const retry = visible(await attemptAfter(runs, run));
    if (retry && hasRoom(retry.id)) await descend(retry, depth);
    for (const id of run.followers ?? []) {
      const follower = hasRoom(id) && visible(runs.find(id));
      if (follower) await descend(follower, depth + 1);
    }
  }
  // Where an attempt between them is pruned, an ancestor no longer leads to the run.
  for (const ancestor of ancestors) {
    steps.length = 0;
    await descend(ancestor, 0);
    if (steps.some((step) => step.run.id === run.id)) break;
  }
  return steps;
}

/** A part's attempts on its worker. The chain is its parent's, and whoever sees one sees all. */
export function attemptsOfPart(
  { history, recorder }: { history: History; recorder: Runs },
  { script, part }: Run,
): Step[] {
  return history.partsOf({ id: part?.of ?? 0, script })
    .filter((attempt) => attempt.part?.worker === part?.worker)
    .map((stored) => ({ run: recorder.find(stored.id) ?? stored, depth: 0 }));
}

async function attemptBefore(runs: Runs, retry: Run): Promise<Run | undefined> {
  if (retry.attempt === 1) return undefined;
  if (retry.retryOf) return runs.find(retry.retryOf);
  const earlier = await runs.list({
    scripts: [retry.script],
    state: "failure",
    before: retry.id,
    limit: MAX_CANDIDATES,
  });
  return onlyOne(earlier.filter((run) => repeats(retry, run)));
}

async function attemptAfter(runs: Runs, run: Run): Promise<Run | undefined> {
  if (!isFailure(run.state) || run.finishedAt === null) return undefined;
  const later = await runs.list({
    scripts: [run.script],
    trigger: "retry",
    above: run.id,
    since: run.finishedAt - SLACK_MILLISECONDS,
    until: run.finishedAt + SLACK_MILLISECONDS,
    limit: MAX_CANDIDATES,
  });
  return onlyOne(later.filter((retry) => repeats(retry, run)));
}

/** What earlier versions stored has no `retryOf`, and is told by its input and its time. */
function repeats(retry: Run, run: Run): boolean {
  if (retry.retryOf) return retry.retryOf === run.id;
  const inputOf = ({ user, after, params }: Run): string => JSON.stringify([user, after, params]);
  return retry.attempt === run.attempt + 1 && inputOf(retry) === inputOf(run) &&
    Math.abs(retry.createdAt - (run.finishedAt ?? 0)) < SLACK_MILLISECONDS;
}

/** No link is better than a wrong one. */
function onlyOne(runs: Run[]): Run | undefined {
  return runs.length === 1 ? runs[0] : undefined;
}
