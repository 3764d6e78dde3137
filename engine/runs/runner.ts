import { systemClock, waitAtMost } from "../clock.ts";
import { causeOf, Failure } from "../errors.ts";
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
import type { Job } from "./job.ts";
import type { Pauses } from "./pauses.ts";
import type { RunQueue } from "./queue.ts";
import { type Gap, mustYield, newJob, retryOf, type Submission } from "./submission.ts";

const BUSY = { retryAfterSeconds: 5 };
const OVERLAP = "The previous run was still going";
const QUEUE_FULL = "Too many runs are waiting (limits.queued)";
const AWAIT_SCRIPT_MILLISECONDS = 10 * 60_000;

/** The one way to start a run: decides whether and when, and sees it through its retries. */
export class Runner {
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

  /** Takes on queued runs that an earlier server accepted, and begins to start runs. */
  resume(jobs: readonly Job[]): void {
    this.#started = true;
    for (const job of jobs) {
      // A follower of a run that recovery has just ended is known already.
      if (
        this.#jobs.has(job.run.id) || this.context.recorder.find(job.run.id)?.state !== "queued"
      ) continue;
      this.context.recorder.adopt(job.run);
      this.#track(job);
    }
    this.#dispatch();
  }

  /** Does nothing to a run that has finished or is already being stopped. */
  cancel(id: number, reason: string): void {
    const job = this.#jobs.get(id);
    if (job) this.#stop(job, { state: "cancelled", reason });
  }

  /**
   * Refuses new runs, waits for running ones until `graceOver`, then stops them. Queued
   * background runs stay in the history, for the next server to start.
   */
  async shutDown(graceOver: Promise<void>): Promise<void> {
    this.#closing = true;
    this.#cancelWake?.();
    const reason = "The server shut down";
    for (const { run, pending } of this.#jobs.values()) {
      if (run.state === "queued" && !pending.background) this.cancel(run.id, reason);
    }
    const running = [...this.#jobs.values()].filter((job) => job.run.state === "running");
    const allDone = Promise.all(running.map((job) => job.done));
    await Promise.race([allDone, graceOver]);
    for (const job of running) job.stop({ state: "interrupted", reason });
    await waitAtMost(KILL_AFTER_MILLISECONDS + 3000, allDone);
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
    this.#dispatch();
  }

  /** Marks the run as running, or lets it outlive this server in the queue, or refuses it. */
  #place(job: Job, replaces: boolean): void {
    const { run, pending } = job;
    if (this.queue.hasSlotFor(job) || job.pending.startFault) {
      Object.assign(run, { state: "running", startedAt: run.createdAt });
    } else if (pending.scheduled || replaces || this.queue.hasPlaceFor(run.script)) {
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

  #dispatch(): void {
    this.#cancelWake?.();
    if (this.#closing || !this.#started) return;
    const now = Date.now();
    let wakeAt = Infinity;
    try {
      for (let job; (job = this.queue.next(now));) {
        const script = this.catalog.get(job.run.script);
        if ((job.pending.scheduled || job.pending.chain) && this.pauses.holding(job.run.script)) {
          this.#stop(job, {
            state: "skipped",
            reason: "The script was paused while the run waited",
          });
        } else if (script?.header.enabled) {
          job.pending.recipients = recipientsOf(script.header);
          this.context.recorder.start(job.run);
          this.#start(job, script);
        } else if (script && !script.halfWritten) {
          this.#stop(job, {
            state: "skipped",
            reason: "The script was disabled while the run waited",
          });
        } else {
          this.#awaitScript(job, now);
        }
      }
      wakeAt = this.queue.nextDueAfter(now);
    } catch (error) {
      this.context.log.error("Cannot start a queued run yet", { cause: causeOf(error) });
      wakeAt = now + 1000;
    }
    if (wakeAt < Infinity) {
      this.#cancelWake = systemClock.after(wakeAt - now, () => this.#dispatch());
    }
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
    this.queue.markRunning(job);
    attempt(job, script, this.context).then(async (outcome) => {
      const retry = retryOf(job, script, outcome);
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
        queueMicrotask(() => this.#dispatch());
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
