import { systemClock, waitAtMost } from "../clock.ts";
import { causeOf, Failure } from "../errors.ts";
import { Channel } from "../events.ts";
import { RunInput } from "../execution/input.ts";
import type { Outcome } from "../execution/outcome.ts";
import { KILL_AFTER_MILLISECONDS } from "../execution/process-tree.ts";
import type { Conclusion } from "../history/recorder.ts";
import { newRun, type Run } from "../history/run.ts";
import type { Catalog } from "../scripts/catalog.ts";
import { recipientsOf } from "../scripts/header-fields.ts";
import type { Script } from "../scripts/script.ts";
import { quote } from "../text.ts";
import { formatDuration } from "../units.ts";
import { attempt, type RunContext } from "./attempt.ts";
import { Chains, describePredecessor } from "./chains.ts";
import { type Job, workerRemoved } from "./job.ts";
import type { Pauses } from "./pauses.ts";
import type { RunQueue } from "./queue.ts";
import { type Gap, mustYield, newJob, retryOf, type Submission } from "./submission.ts";

const BUSY = { retryAfterSeconds: 5 };
const OVERLAP = "The previous run was still going";
const QUEUE_FULL = "Too many runs are waiting (limits.queued)";
const AWAIT_SCRIPT_MILLISECONDS = 10 * 60_000;

/** The one way to start a run: decides whether and when, and sees it through its retries. */
export class Runner {
  /** After each look at the queue. */
  readonly dispatches = new Channel<void>();
  readonly #jobs = new Map<number, Job>();
  #cancelWake: (() => void) | undefined;
  #started = false;
  #closing = false;

  constructor(
    private readonly catalog: Catalog,
    readonly queue: RunQueue,
    private readonly pauses: Pauses,
    private readonly context: RunContext,
  ) {
    const chains = new Chains(catalog);
    context.recorder.conclusions.listen((conclusion) => this.#queueFollowers(conclusion, chains));
  }

  get closing(): boolean {
    return this.#closing;
  }

  newInput(): RunInput {
    return new RunInput(this.context.workspace.inputsDir);
  }

  /** Throws what `submit` would for a script that cannot run now; spares a caller the upload. */
  admit(name: string): Script {
    if (this.#closing) throw new Failure("busy", "The server is shutting down", BUSY);
    const script = this.catalog.require(name);
    if (!script.header.enabled) throw new Failure("not-found", `${quote(name)} is disabled`);
    return script;
  }

  /** The run is in the history when this returns. Throws a Failure if it is refused. */
  submit(submission: Submission): Pick<Job, "run" | "done"> {
    const script = this.admit(submission.script);
    const job = newJob(submission, script, submission.input ?? this.newInput());
    const { run } = job;
    const others = this.queue.jobsOf(script.name);
    if (mustYield(job, others)) {
      this.context.recorder.create(run);
      this.#finish(job, { state: "skipped", reason: OVERLAP });
      return job;
    }

    const replaced = job.concurrency === "Replace" ? others : [];
    this.#place(job, replaced.length > 0);
    this.context.recorder.create(run);
    this.#track(job);
    if (run.state === "running") this.#start(job, script);
    for (const other of replaced) this.cancel(other.run.id, `Replaced by run ${run.id}`);
    if (script.header.runOn) this.dispatch();
    return job;
  }

  /** Resolves when the run has finished. Undefined if it has been pruned. */
  async finished(id: number): Promise<Run | undefined> {
    return await this.#jobs.get(id)?.done ?? this.context.recorder.find(id);
  }

  /** Records a gap in the script's schedule as one skipped run. */
  noteMissed({ script, times, since, reason, notifies }: Gap): void {
    const header = this.catalog.cached(script)?.header;
    const recipients = notifies && header ? recipientsOf(header) : undefined;
    const pending = { input: "", background: true, scheduled: true, notBefore: 0, recipients };
    const run = newRun({ script, trigger: "schedule", missed: { times, since }, pending });
    this.context.recorder.create(run);
    this.context.recorder.finish(run, { state: "skipped", reason });
  }

  /** Takes on the runs that an earlier server left queued or on workers, and begins to start runs. */
  resume(jobs: readonly Job[], onWorker: (job: Job) => Promise<Outcome> | undefined): void {
    this.#started = true;
    for (const job of jobs) {
      const { id, state, script, worker } = job.run;
      // A follower of a run that recovery has just ended is known already.
      if (this.#jobs.has(id) || this.context.recorder.find(id)?.state !== state) continue;
      this.context.recorder.adopt(job.run);
      this.#track(job);
      if (!worker) continue;
      this.#follow(
        job,
        this.catalog.cached(script),
        onWorker(job) ?? Promise.resolve(workerRemoved(worker)),
      );
    }
    this.dispatch();
  }

  /** Starts what can start here, and announces that the rest may be for workers. */
  dispatch(): void {
    this.#cancelWake?.();
    if (this.#closing || !this.#started) return;
    const now = Date.now();
    const runsHere = (job: Job): boolean => this.queue.isWithinLimits(job) && !this.#labelOf(job);
    let wakeAt = Infinity;
    try {
      for (let next; (next = this.#next(now, runsHere));) {
        this.context.recorder.start(next.job.run);
        this.#start(next.job, next.script);
      }
      wakeAt = this.queue.nextDueAfter(now);
    } catch (error) {
      this.context.log.error("Cannot start a queued run yet", { cause: causeOf(error) });
      wakeAt = now + 1000;
    }
    if (wakeAt < Infinity) {
      this.#cancelWake = systemClock.after(wakeAt - now, () => this.dispatch());
    }
    this.dispatches.emit();
  }

  /** Hands the next run for one of these labels, if there is one, to `begin`, which records its start. */
  startRemote(
    labels: ReadonlySet<string>,
    begin: (job: Job, script: Script) => Promise<Outcome>,
  ): void {
    const next = this.#next(Date.now(), (job) => labels.has(this.#labelOf(job) ?? ""));
    if (next) this.#follow(next.job, next.script, begin(next.job, next.script));
  }

  /** How many runs could start now, by the label that they ask for. */
  remoteDemand(): Map<string, number> {
    const demand = new Map<string, number>();
    for (const [job, count] of this.#closing ? [] : this.queue.ready(Date.now())) {
      const label = this.#labelOf(job);
      if (label) demand.set(label, (demand.get(label) ?? 0) + count);
    }
    return demand;
  }

  /** By label. */
  waitingForWorkers(): Map<string, Job[]> {
    const jobs = Map.groupBy(this.queue.waiting(), (job) => this.#labelOf(job) ?? "");
    jobs.delete("");
    return jobs;
  }

  cancel(id: number, reason: string): void {
    this.stop(id, { state: "cancelled", reason });
  }

  /** Does nothing to a run that has finished or is already being stopped. */
  stop(id: number, outcome: Outcome): void {
    const job = this.#jobs.get(id);
    if (job) this.#stop(job, outcome);
  }

  /**
   * Refuses new runs, waits for running ones until `graceOver`, then stops them. Queued
   * background runs stay in the history for the next server, as do the runs on workers.
   */
  async shutDown(graceOver: Promise<void>): Promise<void> {
    this.#closing = true;
    this.#cancelWake?.();
    const reason = "The server shut down";
    for (const { run, pending } of this.#jobs.values()) {
      if (run.state === "queued" && !pending.background) this.cancel(run.id, reason);
    }
    const running = [...this.#jobs.values()].filter((job) => job.run.state === "running");
    const here = running.filter((job) => !job.run.worker);
    const awaited = running.filter((job) => !job.pending.background);
    const allDone = (jobs: Job[]): Promise<unknown> => Promise.all(jobs.map((job) => job.done));
    await Promise.race([allDone([...here, ...awaited]), graceOver]);
    for (const job of here) job.stop({ state: "interrupted", reason });
    await waitAtMost(KILL_AFTER_MILLISECONDS + 3000, allDone(here));
  }

  /** Within the transaction that records the outcome, so that a crash neither drops nor doubles them. */
  #queueFollowers({ run, pending, afterCommit }: Conclusion, chains: Chains): void {
    const { history, output } = this.context;
    const jobs = chains.followersOf(run, pending?.chain)
      .filter(({ script }) => !this.pauses.holding(script.name))
      .map(({ script, chain }) => {
        const job = newJob({ script: script.name, trigger: "after" }, script, this.newInput());
        job.run.after = run.id;
        job.pending.chain = chain;
        describePredecessor(job.input, run, output);
        job.input.save();
        history.insert(job.run);
        afterCommit(() => this.#admitFollower(job));
        return job;
      });
    if (jobs.length === 0) return;
    run.followers = jobs.map((job) => job.run.id);
    history.update(run);
  }

  #admitFollower(job: Job): void {
    const others = this.queue.jobsOf(job.run.script);
    const replaced = job.concurrency === "Replace" ? others : [];
    const hasRoom = this.queue.hasSlotFor(job) || replaced.length > 0 ||
      this.queue.hasPlaceFor(job.run.script);
    this.context.recorder.adopt(job.run);
    if (mustYield(job, others)) return this.#stop(job, { state: "skipped", reason: OVERLAP });
    if (!hasRoom) return this.#stop(job, { state: "skipped", reason: QUEUE_FULL });
    this.#track(job);
    for (const other of replaced) this.cancel(other.run.id, `Replaced by run ${job.run.id}`);
    this.dispatch();
  }

  /** Marks the run as running, or lets it outlive this server in the queue, or refuses it. */
  #place(job: Job, replaces: boolean): void {
    const { run, pending } = job;
    const isRemote = this.#labelOf(job) !== undefined;
    // Each run for a worker passes through the queue, so it needs one place however full that is.
    const passes = isRemote && this.queue.countsOf(run.script).queued === 0;
    if (!isRemote && (this.queue.hasSlotFor(job) || pending.startFault)) {
      Object.assign(run, { state: "running", startedAt: run.createdAt });
    } else if (pending.scheduled || replaces || passes || this.queue.hasPlaceFor(run.script)) {
      job.input.save();
    } else {
      throw new Failure("busy", `${QUEUE_FULL}; try again later`, BUSY);
    }
  }

  #track(job: Job): void {
    this.#jobs.set(job.run.id, job);
    this.queue.add(job);
  }

  #stop(job: Job, outcome: Outcome): void {
    if (job.run.state === "running") return job.stop(outcome);
    this.#finish(job, outcome);
    void this.#removeInput(job);
  }

  /** The next waiting run that `isTaken`, and that can start with its script as that is now. */
  #next(now: number, isTaken: (job: Job) => boolean): { job: Job; script: Script } | undefined {
    if (this.#closing || !this.#started) return undefined;
    for (let job; (job = this.queue.next(now, isTaken));) {
      const script = this.catalog.get(job.run.script);
      if ((job.pending.scheduled || job.pending.chain) && this.pauses.holding(job.run.script)) {
        this.#stop(job, { state: "skipped", reason: "The script was paused while the run waited" });
      } else if (script?.header.enabled) {
        // Its RunOn may have changed just now.
        if (!isTaken(job)) continue;
        job.pending.recipients = recipientsOf(script.header);
        return { job, script };
      } else if (script && !script.halfWritten) {
        this.#stop(job, {
          state: "skipped",
          reason: "The script was disabled while the run waited",
        });
      } else {
        this.#awaitScript(job, now);
      }
    }
    return undefined;
  }

  /** Undefined for a run that takes place here, be it only to fail. */
  #labelOf({ run, pending }: Job): string | undefined {
    const { header, fileProblem } = this.catalog.cached(run.script) ?? {};
    const label = header?.enabled && !fileProblem && !pending.startFault
      ? header.runOn?.label
      : undefined;
    return label && this.context.workerLabels().has(label) ? label : undefined;
  }

  #awaitScript(job: Job, now: number): void {
    const missingFor = now - (job.missingSince ??= now);
    if (!this.catalog.mayReturn(job.run.script, missingFor)) {
      this.#stop(job, { state: "skipped", reason: "The script was deleted while the run waited" });
    } else if (missingFor > AWAIT_SCRIPT_MILLISECONDS) {
      const waited = formatDuration(AWAIT_SCRIPT_MILLISECONDS);
      this.#stop(job, {
        state: "failed",
        reason: `The script or script-dir was away for ${waited}`,
      });
    } else {
      job.pending.notBefore = now + 500;
    }
  }

  #start(job: Job, script: Script): void {
    this.#follow(job, script, attempt(job, script, this.context));
  }

  #follow(job: Job, script: Script | undefined, outcome: Promise<Outcome>): void {
    this.queue.markRunning(job);
    outcome.then(async (outcome) => {
      const retry = script && retryOf(job, script, outcome);
      if (!retry) await this.#removeInput(job);
      this.#finish(job, outcome, retry);
    });
  }

  #finish(job: Job, outcome: Outcome, retry?: Job): void {
    this.#jobs.delete(job.run.id);
    this.queue.remove(job);
    this.context.recorder.finish(job.run, outcome, {
      retry: retry?.run,
      passwords: job.passwords,
      onRecorded: () => {
        if (retry) {
          this.context.recorder.adopt(retry.run);
          this.#track(retry);
        }
        // Deferred, so that a caller that is cancelling several runs does not see them start.
        queueMicrotask(() => this.dispatch());
      },
    });
    job.resolve();
  }

  #removeInput({ input, run }: Job): Promise<void> {
    return input.remove().catch((error: unknown) =>
      this.context.log.warn("Cannot remove argument files", { run: run.id, cause: causeOf(error) })
    );
  }
}
