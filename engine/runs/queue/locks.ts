import { placeOf } from "../../run.ts";
import type { Job } from "../job.ts";

/** Who has each lock, or gets it next. It is derived from the queue for one look, so nothing can leak. */
export class Locks {
  readonly #firsts = new Map<string, Job>();

  /** `ready` are the waiting runs that nothing else holds back. */
  constructor(
    running: Iterable<Job>,
    ready: Iterable<Job>,
    private readonly lockOf: (job: Job) => string | undefined,
  ) {
    for (const job of ready) {
      const lock = lockOf(job);
      const first = lock && this.#firsts.get(lock);
      if (lock && (!first || placeOf(job.run) < placeOf(first.run))) this.#firsts.set(lock, job);
    }
    for (const job of running) {
      // After an edit of its script, a run keeps the old lock and holds the new one too.
      for (const lock of [job.pending.lock, lockOf(job)]) if (lock) this.#firsts.set(lock, job);
    }
  }

  /** The run that this one has to wait for. */
  ahead(job: Job): Job | undefined {
    const lock = this.lockOf(job);
    const first = lock === undefined ? undefined : this.#firsts.get(lock);
    return first === job ? undefined : first;
  }
}
