import { waitAtMost } from "../base/clock.ts";
import { Emitter } from "../base/emitter.ts";
import { causeOf } from "../base/errors.ts";
import type { RunInput } from "../execution/input.ts";
import type { Outcome } from "../execution/outcome.ts";
import { KILL_AFTER_MILLISECONDS } from "../execution/process-tree.ts";
import { type Header, recipientsOf } from "../header/fields.ts";
import { awaitsApproval, isLocal } from "../run.ts";
import type { Catalog } from "../scripts/catalog.ts";
import { type Script, sha256Of } from "../scripts/script.ts";
import { attempt, type RunContext } from "./attempt.ts";
import { limitWaits, nextDueAfter } from "./delays.ts";
import { type Job, workerRemoved } from "./job.ts";
import { Parts } from "./parts/parts.ts";
import type { Pauses } from "./pauses.ts";
import type { RunQueue } from "./queue.ts";
import { retryOf } from "./submission.ts";
import { takeTurn } from "./turn.ts";

/** Sees admitted runs from the queue to their last retry, here or on a worker. */
export class Dispatcher {
  /** After each look at the queue. */
  readonly dispatches = new Emitter<void>();
  /** For a run whose turn has come while it has unchecked values. It waits for `release`. */
  readonly doubts = new Emitter<{ job: Job; script: Script }>();
  /** Runs that wait for approval, and so are in no queue. */
  readonly unapproved = new Set<Job>();
  readonly #parts: Parts;
  readonly #jobs = new Map<number, Job>();
  #cancelWake: (() => void) | undefined;
  #isDispatchOwed = false;
  #state: "new" | "open" | "closing" = "new";

  constructor(
    private readonly catalog: Catalog,
    readonly queue: RunQueue,
    private readonly pauses: Pauses,
    private readonly context: RunContext,
  ) {
    this.#parts = new Parts(this, context);
    // A run may not get its turn before the script's next absence, which is then a new one.
    catalog.changes.listen(({ name, script, previous }) => {
      // Deferred, since the change may have been noticed in the middle of a look at the queue.
      if (previous?.header.lock !== script?.header.lock) this.#dispatchSoon();
      if (!script || script.halfWritten) return;
      for (const job of queue.jobsOf(name)) job.missingSince = undefined;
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

  /** Notes what is stored with the start. */
  prepareStart(job: Job, script: Script): void {
    if (!job.run.part) job.pending.recipients = recipientsOf(script.header);
    job.pending.lock = this.queue.lockOf(job);
    this.context.history.noteVersion(job.run, sha256Of(script));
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
    const isTaken = (job: Job): boolean => labels.has(this.labelOf(job) ?? "") && suits(job);
    const now = this.context.clock.now();
    const next = this.#nextPart(labels, now, suits) ?? this.#next(now, isTaken);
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

  /** Lets a run that `doubts` has announced go on: to its start, or with a `fault` to its failure. */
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
    // The look at its lists takes no slot, so it cannot keep one from the listing. Nor does a whole.
    const runsHere = (job: Job): boolean =>
      job.pending.unchecked !== undefined || this.#runOnOf(job)?.all ||
      (this.queue.isWithinLimits(job) && !this.labelOf(job));
    let wakeAt: number;
    limitWaits(this.#waiting(), now);
    try {
      for (let next; (next = this.#next(now, runsHere));) {
        const { job, script } = next;
        if (this.#runOnOf(job)?.all) this.#follow(job, script, this.#parts.begin(job, script));
        else {
          this.context.recorder.start(job.run);
          this.startHere(job, script);
        }
      }
      wakeAt = nextDueAfter(this.#waiting(), now);
    } catch (error) {
      this.context.log.error("Cannot start a queued run yet", { cause: causeOf(error) });
      wakeAt = now + 1000;
    }
    if (wakeAt < Infinity) {
      this.#cancelWake = this.context.clock.at(wakeAt, () => this.dispatch());
    }
    this.dispatches.emit();
  }

  /** Undefined unless one worker is to take it. */
  labelOf(job: Job): string | undefined {
    if (job.run.part) return this.#parts.labelOf(job);
    const { label, all } = this.#runOnOf(job) ?? {};
    return all ? undefined : label;
  }

  isForWorkers(job: Job): boolean {
    return this.#runOnOf(job) !== undefined;
  }

  /** The first of each script's runs that a worker could start now, with how many could; and all such parts. */
  *readyForWorkers(): Generator<{ job: Job; label: string; count: number }> {
    if (this.closing) return;
    const now = this.context.clock.now();
    for (const [label, parts] of this.#parts.offered) {
      for (const job of parts) if (job.pending.notBefore <= now) yield { job, label, count: 1 };
    }
    for (const [job, count] of this.queue.ready(now)) {
      const label = this.labelOf(job);
      if (label) yield { job, label, count };
    }
  }

  scriptOf({ run }: Job): Script | undefined {
    return this.catalog.cached(run.script);
  }

  /** By label. */
  waitingForWorkers(): Map<string, Job[]> {
    const jobs = Map.groupBy(this.#waiting(), (job) => this.labelOf(job) ?? "");
    jobs.delete("");
    return jobs;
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

  /** Undefined for a run that takes place here, be it only to fail, and while that is not known. */
  #runOnOf({ run, pending }: Job): NonNullable<Header["runOn"]> | undefined {
    if (pending.unchecked || pending.startFault) return undefined;
    const { header, fileProblem } = this.catalog.cached(run.script) ?? {};
    const runOn = header?.enabled && !fileProblem && header.runOn;
    return runOn && this.context.workerLabels().has(runOn.label) ? runOn : undefined;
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

  #waiting(): Job[] {
    return [...this.queue.waiting(), ...this.#parts.waiting()];
  }

  /** The next waiting run that `isTaken`, and that can start. */
  #next(now: number, isTaken: (job: Job) => boolean): { job: Job; script: Script } | undefined {
    if (this.#state !== "open") return undefined;
    for (let job; (job = this.queue.next(now, isTaken));) {
      const script = this.#takeTurn(job, now);
      if (!script) continue;
      if (job.pending.unchecked) this.#hold(job, script);
      // Asked again, since its RunOn or Lock may have changed just now.
      else if (isTaken(job) && !this.queue.lockWaitOf(job, now)) {
        this.prepareStart(job, script);
        return { job, script };
      }
    }
    return undefined;
  }

  #nextPart(
    labels: ReadonlySet<string>,
    now: number,
    suits: (job: Job) => boolean,
  ): { job: Job; script: Script } | undefined {
    if (this.#state !== "open") return undefined;
    for (const job of labels.values().flatMap((label) => this.#parts.offered.get(label) ?? [])) {
      const script = job.pending.notBefore <= now && suits(job) && this.#takeTurn(job, now);
      if (!script) continue;
      const fault = job.pending.startFault ?? script.fileProblem?.message;
      if (fault) {
        this.stop(job, { state: "failed", reason: `Cannot start ${script.name}: ${fault}` });
      } else {
        this.prepareStart(job, script);
        return { job, script };
      }
    }
    return undefined;
  }

  /** Undefined if the run has ended, or is to wait on. */
  #takeTurn(job: Job, now: number): Script | undefined {
    const turn = takeTurn(job, this.catalog, this.pauses, this.context);
    if ("script" in turn) return turn.script;
    if ("outcome" in turn) this.stop(job, turn.outcome);
    else job.pending.notBefore = now + (job.longestWait = turn.wait);
    return undefined;
  }

  #hold(job: Job, script: Script): void {
    job.awaitsLists = true;
    this.context.recorder.explain(job.run, "Waiting for the choices to be listed");
    // Deferred, since the listing's own run has the queue looked at.
    queueMicrotask(() => this.doubts.emit({ job, script }));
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
