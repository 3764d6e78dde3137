import { systemClock, waitAtMost } from "../clock.ts";
import { causeOf, Failure } from "../errors.ts";
import { RunInput } from "../execution/input.ts";
import type { Outcome } from "../execution/outcome.ts";
import { KILL_AFTER_MILLISECONDS } from "../execution/process-tree.ts";
import { newRun, type Trigger } from "../history/run.ts";
import type { Catalog } from "../scripts/catalog.ts";
import type { Script } from "../scripts/script.ts";
import { quote } from "../text.ts";
import { attempt, type RunContext } from "./attempt.ts";
import { Job } from "./job.ts";
import { bindParams, type GivenValue } from "./params.ts";
import type { RunQueue } from "./queue.ts";

export interface Submission {
  script: string;
  trigger: Exclude<Trigger, "retry">;
  user?: string | null;
  /** The caller waits for the outcome, so a failure is not retried. */
  awaited?: boolean;
  /** The caller may not view the script, so a refusal shows no pattern or choices. */
  discreet?: boolean;
  /** The runner takes it over, unless `submit` throws. */
  input?: RunInput;
  values?: readonly GivenValue[];
  /** How many of the arguments no declaration covers. */
  extraArguments?: number;
}

const BUSY = { retryAfterSeconds: 5 };

/** The one way to start a run: decides whether and when, and sees it through its retries. */
export class Runner {
  readonly #jobs = new Map<number, Job>();
  #cancelWake: (() => void) | undefined;
  #closing = false;

  constructor(
    private readonly catalog: Catalog,
    readonly queue: RunQueue,
    private readonly context: RunContext,
  ) {}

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
    const { trigger, user = null, input = this.newInput() } = submission;
    const script = this.admit(submission.script);
    const { concurrency, params } = script.header;
    const scheduled = trigger !== "http";
    const run = newRun({ script: script.name, trigger, user });
    const pending = { input: input.id, background: !submission.awaited, scheduled, notBefore: 0 };
    const job = new Job(run, pending, input, concurrency);
    try {
      const { values = [], extraArguments: extra = 0, discreet } = submission;
      run.params = { ...bindParams(params, values, input, discreet), extra };
    } catch (error) {
      // Nobody is there to get a 400, so the schedule's failure has to be a run that notifies.
      if (!scheduled) throw error;
      job.startFault = causeOf(error);
    }

    const others = this.queue.jobsOf(script.name);
    const blocked = others.some((other) =>
      concurrency === "Skip" || (scheduled && other.pending.scheduled)
    );
    if (blocked && !scheduled) {
      throw new Failure("already-running", `${quote(script.name)} is already running`);
    }
    if (blocked) {
      this.context.recorder.create(run);
      this.#finish(job, script, { state: "skipped", reason: "The previous run was still going" });
      return job;
    }

    const replaced = concurrency === "Replace" ? others : [];
    if (this.queue.hasSlotFor(job) || job.startFault) {
      Object.assign(run, { state: "running", startedAt: run.createdAt });
    } else if (scheduled || replaced.length > 0 || this.queue.hasPlaceFor(script.name)) {
      input.save();
    } else {
      throw new Failure("busy", "Too many runs are waiting (limits.queued); try again later", BUSY);
    }
    this.context.recorder.create(run);
    this.#track(job);
    if (run.state === "running") this.#start(job, script);
    for (const other of replaced) this.cancel(other.run.id, `Replaced by run ${run.id}`);
    return job;
  }

  /** Takes on queued runs that an earlier server accepted. */
  resume(jobs: readonly Job[]): void {
    for (const job of jobs) {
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

  #track(job: Job): void {
    this.#jobs.set(job.run.id, job);
    this.queue.add(job);
  }

  #stop(job: Job, outcome: Outcome): void {
    if (job.run.state === "running") return job.stop(outcome);
    this.#finish(job, this.catalog.cached(job.run.script), outcome);
    void this.#removeInput(job);
  }

  #dispatch(): void {
    this.#cancelWake?.();
    if (this.#closing) return;
    const now = Date.now();
    let wakeAt = Infinity;
    try {
      for (let job; (job = this.queue.next(now));) {
        const script = this.catalog.get(job.run.script);
        if (script?.header.enabled) {
          this.context.recorder.start(job.run);
          this.#start(job, script);
        } else {
          const reason = `The script was ${script ? "disabled" : "deleted"} while the run waited`;
          this.#stop(job, { state: "skipped", reason });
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

  #start(job: Job, script: Script): void {
    this.queue.markRunning(job);
    attempt(job, script, this.context).then(async (outcome) => {
      const retry = retryOf(job, script, outcome);
      if (!retry) await this.#removeInput(job);
      this.#finish(job, script, outcome, retry);
    });
  }

  #finish(job: Job, script: Script | undefined, outcome: Outcome, retry?: Job): void {
    this.#jobs.delete(job.run.id);
    this.queue.remove(job);
    this.context.recorder.finish({ run: job.run, script }, outcome, {
      retry: retry?.run,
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

function retryOf(job: Job, { header }: Script, outcome: Outcome): Job | undefined {
  const { script, user, attempt, params } = job.run;
  const worthRetrying = (outcome.state === "failed" || outcome.state === "timed-out") &&
    !outcome.badInput && !job.startFault && !job.cancelled;
  if (!worthRetrying || !job.pending.background || attempt > header.retries) return undefined;
  return new Job(
    newRun({ script, user, params, trigger: "retry", attempt: attempt + 1 }),
    { ...job.pending, process: undefined, notBefore: Date.now() + header.retryDelay },
    job.input,
    job.concurrency,
  );
}
