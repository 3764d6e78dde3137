import { waitAtMost } from "../base/clock.ts";
import { Emitter } from "../base/emitter.ts";
import { causeOf } from "../base/errors.ts";
import type { RunInput } from "../execution/input.ts";
import type { Outcome } from "../execution/outcome.ts";
import { KILL_AFTER_MILLISECONDS } from "../execution/process-tree.ts";
import { awaitsApproval, isLocal } from "../run.ts";
import type { Catalog } from "../scripts/catalog.ts";
import type { Script } from "../scripts/script.ts";
import { attempt } from "./attempt.ts";
import type { RunContext } from "./context.ts";
import { type Job, workerRemoved } from "./job.ts";
import { Parts } from "./parts/parts.ts";
import type { Pauses } from "./pauses.ts";
import { limitWaits, nextDueAfter } from "./queue/delays.ts";
import type { RunQueue } from "./queue/queue.ts";
import { Selector } from "./queue/selector.ts";
import { retryOf } from "./submission.ts";

/** Sees admitted runs from the queue to their last retry, here or on a worker. */
export class Dispatcher {
  /** After each look at the queue. */
  readonly dispatches = new Emitter<void>();
  /** Runs that wait for approval, and so are in no queue. */
  readonly unapproved = new Set<Job>();
  readonly selector: Selector;
  readonly #parts: Parts;
  readonly #jobs = new Map<number, Job>();
  #cancelWake: (() => void) | undefined;
  #isDispatchOwed = false;
  #state: "new" | "open" | "closing" = "new";

  constructor(
    private readonly catalog: Catalog,
    readonly queue: RunQueue,
    pauses: Pauses,
    private readonly context: RunContext,
  ) {
    this.#parts = new Parts(this, context);
    this.selector = new Selector(this, this.#parts, catalog, pauses, context);
    // A run may not be looked at again before the script's next absence, which is then a new one.
    catalog.changes.listen(({ name, script, previous }) => {
      // Deferred, since the change may have been noticed in the middle of a look at the queue.
      if (previous?.header.lock !== script?.header.lock) this.#dispatchSoon();
      if (!script || script.halfWritten) return;
      queue.noteLock(name, script.header.lock);
      for (const job of queue.jobsOf(name)) {
        if (job.missingSince === undefined) continue;
        job.missingSince = undefined;
        job.pending.notBefore = 0;
        this.#dispatchSoon();
      }
    });
  }

  get closing(): boolean {
    return this.#state === "closing";
  }

  /** Undefined once the run has finished. */
  job(id: number): Job | undefined {
    return this.#jobs.get(id);
  }

  jobs(): Job[] {
    return [...this.#jobs.values()];
  }

  add(job: Job): void {
    this.#jobs.set(job.run.id, job);
    this.unapproved.delete(job);
    if (awaitsApproval(job.run)) this.unapproved.add(job);
    else if (job.run.part) this.#parts.add(job);
    else this.queue.add(job);
  }

  /** For a job that has been added, and recorded as running. */
  startHere(job: Job, script: Script): void {
    this.#follow(job, script, attempt(job, script, this.context));
  }

  /** Hands the next run for one of these labels, if there is one, to `begin`, which records its start. */
  startRemote(
    labels: ReadonlySet<string>,
    begin: (job: Job, script: Script) => Promise<Outcome>,
    suits: (job: Job) => boolean = () => true,
  ): void {
    const next = this.#state === "open" && this.selector.nextFor(labels, suits);
    if (next) this.#follow(next.job, next.script, begin(next.job, next.script));
  }

  /** Does nothing to a run that is already being stopped. */
  stop(job: Job, outcome: Outcome): void {
    const wasCancelled = job.pending.cancelled;
    job.stop(outcome);
    if (job.run.state !== "running") this.#finish(job, outcome);
    else if (job.pending.cancelled !== wasCancelled) {
      // Stopping takes a while, and after a crash the run must not pass for interrupted.
      this.context.recorder.update(job.run);
    }
  }

  /** Lets a run that the selector's `uncheckedRuns` has announced go on: to its start, or with a `fault` to its failure. */
  release(job: Job, fault?: string): void {
    // A shutdown cancels the listing, and the next server asks again.
    if (this.closing || !this.#jobs.has(job.run.id)) return;
    Object.assign(job.pending, {
      unchecked: undefined,
      startFault: job.pending.startFault ?? fault,
    });
    job.awaitsLists = false;
    this.context.recorder.explain(job.run, null);
    this.dispatch();
  }

  /** Never rejects. */
  removeInput(input: RunInput): Promise<void> {
    return input.remove().catch((error: unknown) =>
      this.context.log.warn("Cannot remove argument files", {
        path: input.directory,
        cause: causeOf(error),
      })
    );
  }

  /** Takes on the runs that an earlier server left on workers, and begins to start runs. */
  resume(onWorker: (job: Job) => Promise<Outcome> | undefined): void {
    this.#state = "open";
    for (const job of this.#jobs.values()) {
      const { script, worker } = job.run;
      if (!worker) continue;
      const outcome = onWorker(job) ?? Promise.resolve(workerRemoved(worker));
      this.#follow(job, this.catalog.cached(script), outcome);
    }
    for (const job of this.jobs()) {
      if (job.run.parts) this.#follow(job, undefined, this.#parts.see(job));
    }
    this.dispatch();
  }

  /** Starts what can start here, and announces that the rest may be for workers. */
  dispatch(): void {
    this.#cancelWake?.();
    if (this.#state !== "open") return;
    // A retry that a full disk has held back keeps its place.
    this.context.recorder.flush();
    const now = this.context.clock.now();
    let wakeAt: number;
    limitWaits(this.selector.waiting(), now);
    try {
      for (let next; (next = this.selector.nextHere(now));) {
        const { job, script } = next;
        if (this.selector.runsOnAll(job)) this.#follow(job, script, this.#parts.begin(job, script));
        else {
          this.context.recorder.start(job.run);
          this.startHere(job, script);
        }
      }
      wakeAt = nextDueAfter(this.selector.waiting(), now);
    } catch (error) {
      this.context.log.error("Cannot start a queued run yet", { cause: causeOf(error) });
      wakeAt = now + 1000;
    }
    if (wakeAt < Infinity) {
      this.#cancelWake = this.context.clock.at(wakeAt, () => this.dispatch());
    }
    this.dispatches.emit();
  }

  /**
   * Starts no more runs, waits for running ones until `graceOver`, then stops them. Queued
   * background runs stay in the history for the next server, as do the runs on workers.
   */
  async shutDown(graceOver: Promise<void>): Promise<void> {
    this.#state = "closing";
    this.#cancelWake?.();
    const reason = "The server shut down";
    for (const job of this.queue.waiting()) {
      if (!job.pending.background) this.stop(job, { state: "cancelled", reason });
    }
    const running = [...this.#jobs.values()].filter((job) => job.run.state === "running");
    const here = running.filter((job) => isLocal(job.run));
    const awaited = running.filter((job) => !job.pending.background);
    const allDone = (jobs: Job[]): Promise<unknown> => Promise.all(jobs.map((job) => job.done));
    await Promise.race([allDone([...here, ...awaited]), graceOver]);
    for (const job of here) job.stop({ state: "interrupted", reason });
    await waitAtMost(KILL_AFTER_MILLISECONDS + 3000, allDone(here), this.context.clock);
  }

  /** Once for all that ends together. */
  #dispatchSoon(): void {
    if (this.#isDispatchOwed) return;
    this.#isDispatchOwed = true;
    queueMicrotask(() => {
      this.#isDispatchOwed = false;
      this.dispatch();
    });
  }

  #follow(job: Job, script: Script | undefined, outcome: Promise<Outcome>): void {
    if (job.run.part) this.#parts.withdraw(job);
    else this.queue.markRunning(job);
    outcome.then(async (outcome) => {
      const retry = script && retryOf(job, script, outcome, this.context.clock.now());
      if (!retry && !job.run.part) await this.removeInput(job.input);
      this.#finish(job, outcome, retry);
    });
  }

  #finish(job: Job, outcome: Outcome, retry?: Job): void {
    this.#jobs.delete(job.run.id);
    this.unapproved.delete(job);
    if (job.run.part) this.#parts.withdraw(job);
    else this.queue.remove(job);
    this.context.recorder.finish(job.run, outcome, {
      retry: retry?.run,
      passwords: job.passwords,
      onRecorded: () => {
        if (retry) {
          this.context.recorder.adopt(retry.run);
          this.add(retry);
        } else if (job.run.part) this.#parts.noteEnd(job);
        else if (job.run.startedAt === null) {
          // Not before, since a crash would leave it waiting without its input.
          void this.removeInput(job.input);
        }
        // Deferred, so that a caller that is cancelling several runs does not see them start.
        this.#dispatchSoon();
      },
    });
    job.retry = retry;
    job.resolve();
  }
}
