import { BUSY, Failure } from "../base/errors.ts";
import { quote } from "../base/text.ts";
import type { Job } from "./job.ts";
import type { RunQueue } from "./queue/queue.ts";

/** How a new run begins, given its script's other runs and the limits. */
export type Admission =
  | { state: "skipped"; reason: string; refusal: Failure; blockers: Job[] }
  | { state: "running" | "queued"; replaces: Job[] };

const QUEUE_FULL = "Too many runs are waiting (limits.queued)";

/** Where there is a caller to tell, a skip's `refusal` takes its place. */
export function admissionOf(job: Job, queue: RunQueue, isForWorker: boolean): Admission {
  const { run: { script, trigger }, pending, concurrency } = job;
  const others = queue.jobsOf(script);
  const blockers = others.filter((other) =>
    concurrency === "Skip" || (pending.scheduled && other.pending.scheduled)
  );
  if (blockers.length > 0) {
    const refusal = new Failure("already-running", `${quote(script)} is already running`);
    return { state: "skipped", reason: "The previous run was still going", refusal, blockers };
  }

  const replaces = concurrency === "Replace" ? others : [];
  const mustWait = isForWorker || pending.unchecked !== undefined;
  if (!mustWait && (queue.hasSlotFor(job, job.run.createdAt) || pending.startFault)) {
    return { state: "running", replaces };
  }
  // Such a run always passes through the queue, so it needs one place however full that is.
  // So does a listing, of which a script has one at a time, and for which those in the queue wait.
  const passesThrough = (mustWait && queue.countsOf(script).queued === 0) || trigger === "choices";
  const isOwed = pending.scheduled || pending.request !== undefined;
  if (isOwed || replaces.length > 0 || passesThrough || queue.hasPlaceFor(script)) {
    return { state: "queued", replaces };
  }
  const refusal = new Failure("busy", `${QUEUE_FULL}; try again later`, BUSY);
  return { state: "skipped", reason: QUEUE_FULL, refusal, blockers: [] };
}
