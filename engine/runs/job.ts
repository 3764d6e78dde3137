import type { RunInput } from "../execution/input.ts";
import type { Outcome } from "../execution/outcome.ts";
import type { Concurrency } from "../header/fields.ts";
import type { Pending, Run } from "../run.ts";

/** An unfinished run, with what the runner needs to start and stop it. */
export class Job {
  readonly #stopper = new AbortController();
  readonly #done = Promise.withResolvers<Run>();
  /** When it was next and its script was not there, in elapsed time. */
  missingSince?: number;
  /** Known once it has started. For keeping them out of the search index. */
  passwords?: string[];
  /** It is next, and `pending.unchecked` is being looked up. */
  awaitsLists = false;
  /** The attempt after it, once it has ended. */
  retry?: Job;
  /** The most that is left of its wait for `notBefore`, however the clock is set. */
  longestWait: number;

  constructor(
    readonly run: Run,
    readonly pending: Pending,
    readonly input: RunInput,
    readonly concurrency: Concurrency,
  ) {
    run.pending = pending;
    this.longestWait = Math.max(0, pending.notBefore - run.createdAt);
  }

  /** Of its first attempt. */
  get acceptedAt(): number {
    return this.pending.acceptedAt ?? this.run.createdAt;
  }

  /** Resolves when the run has finished. Never rejects. */
  get done(): Promise<Run> {
    return this.#done.promise;
  }

  /** Its reason is an Outcome. */
  get stopSignal(): AbortSignal {
    return this.#stopper.signal;
  }

  /** The first reason to stop is the one recorded. */
  stop(outcome: Outcome): void {
    if (outcome.state === "cancelled") this.pending.cancelled ??= outcome.reason ?? "Cancelled";
    this.#stopper.abort(outcome);
  }

  /** As `done`, but of the last attempt. */
  async lastAttempt(): Promise<Run> {
    const run = await this.done;
    return this.retry?.lastAttempt() ?? run;
  }

  resolve(): void {
    this.#done.resolve(this.run);
  }
}

/** Inherited by all of a run's processes, and by nothing else on the machine. */
export function markerOf(run: Run, pending: Pending): string {
  return `${run.id}-${pending.input}`;
}

export function workerRemoved(worker: string): Outcome {
  return { state: "interrupted", reason: `The worker ${worker} was removed from the config` };
}

export function replacedBy(id: number): string {
  return `Replaced by run ${id}`;
}
