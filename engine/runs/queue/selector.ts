import { Emitter } from "../../base/emitter.ts";
import type { Outcome } from "../../execution/outcome.ts";
import { type Header, recipientsOf } from "../../header/fields.ts";
import type { Catalog } from "../../scripts/catalog.ts";
import { type Script, sha256Of } from "../../scripts/script.ts";
import type { RunContext } from "../context.ts";
import type { Job } from "../job.ts";
import type { Parts } from "../parts/parts.ts";
import type { Pauses } from "../pauses.ts";
import type { RunQueue } from "./queue.ts";
import { decideStart } from "./start-decision.ts";

/** A waiting run, with its script as that is now. */
export interface Start {
  job: Job;
  script: Script;
}

interface Jobs {
  readonly queue: RunQueue;
  readonly closing: boolean;
  stop(job: Job, outcome: Outcome): void;
}

/** Picks the waiting run that starts next, here or on a worker. On the way it ends those that no longer can. */
export class Selector {
  /** For a run that is next while it has unchecked values. It waits for `Dispatcher.release`. */
  readonly uncheckedRuns = new Emitter<Start>();

  constructor(
    private readonly jobs: Jobs,
    private readonly parts: Parts,
    private readonly catalog: Catalog,
    private readonly pauses: Pauses,
    private readonly context: RunContext,
  ) {}

  nextHere(now: number): Start | undefined {
    // The look at its lists takes no slot, so it cannot keep one from the listing. Nor does a parent run.
    return this.#next(now, (job) =>
      job.pending.unchecked !== undefined || this.runsOnAll(job) ||
      (this.jobs.queue.isWithinLimits(job) && !this.labelOf(job)));
  }

  /** For a worker with these labels. */
  nextFor(labels: ReadonlySet<string>, suits: (job: Job) => boolean): Start | undefined {
    const now = this.context.clock.now();
    return this.#nextPart(labels, now, suits) ??
      this.#next(now, (job) => labels.has(this.labelOf(job) ?? "") && suits(job));
  }

  /** Whether it is to run on all workers with a label. */
  runsOnAll(job: Job): boolean {
    return this.#runOnOf(job)?.all === true;
  }

  /** Notes what is stored with the start. */
  prepareStart(job: Job, script: Script): void {
    job.pending.lock = this.jobs.queue.lockOf(job);
    this.context.history.noteVersion(job.run, sha256Of(script));
  }

  /** Undefined unless one worker is to take it. */
  labelOf(job: Job): string | undefined {
    if (job.run.part) return this.parts.labelOf(job);
    const { label, all } = this.#runOnOf(job) ?? {};
    return all ? undefined : label;
  }

  isForWorkers(job: Job): boolean {
    return this.#runOnOf(job) !== undefined;
  }

  /** The first of each script's runs that a worker could start now, with how many could; and all such parts. */
  *readyForWorkers(): Generator<{ job: Job; label: string; count: number }> {
    if (this.jobs.closing) return;
    const now = this.context.clock.now();
    for (const [label, parts] of this.parts.offered) {
      for (const job of parts) if (job.pending.notBefore <= now) yield { job, label, count: 1 };
    }
    for (const [job, count] of this.jobs.queue.ready(now)) {
      const label = this.labelOf(job);
      if (label) yield { job, label, count };
    }
  }

  scriptOf({ run }: Job): Script | undefined {
    return this.catalog.cached(run.script);
  }

  /** By label. */
  waitingForWorkers(): Map<string, Job[]> {
    const jobs = Map.groupBy(this.waiting(), (job) => this.labelOf(job) ?? "");
    jobs.delete("");
    return jobs;
  }

  /** Undefined for a run that takes place here, be it only to fail, and while that is not known. */
  #runOnOf({ run, pending }: Job): NonNullable<Header["runOn"]> | undefined {
    if (pending.unchecked || pending.startFault) return undefined;
    const { header, fileProblem } = this.catalog.cached(run.script) ?? {};
    const runOn = header?.enabled && !fileProblem && header.runOn;
    return runOn && this.context.config().workerLabels.has(runOn.label) ? runOn : undefined;
  }

  /** In the queue, and parts. */
  waiting(): Job[] {
    return [...this.jobs.queue.waiting(), ...this.parts.waiting()];
  }

  /** The next waiting run that `isTaken`, and that can start. */
  #next(now: number, isTaken: (job: Job) => boolean): Start | undefined {
    for (let job; (job = this.jobs.queue.next(now, isTaken));) {
      const script = this.#decideStart(job, now);
      if (!script) continue;
      if (job.pending.unchecked) this.#hold(job, script);
      // Asked again, since its RunOn or Lock may have changed just now.
      else if (isTaken(job) && !this.jobs.queue.lockWaitOf(job, now)) {
        // The header may have changed while it waited.
        job.pending.recipients = recipientsOf(script.header);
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
  ): Start | undefined {
    for (const job of labels.values().flatMap((label) => this.parts.offered.get(label) ?? [])) {
      const script = job.pending.notBefore <= now && suits(job) && this.#decideStart(job, now);
      if (!script) continue;
      const fault = job.pending.startFault ?? script.fileProblem?.message;
      if (fault) {
        this.jobs.stop(job, { state: "failed", reason: `Cannot start ${script.name}: ${fault}` });
      } else {
        this.prepareStart(job, script);
        return { job, script };
      }
    }
    return undefined;
  }

  /** Undefined if the run has ended, or is to wait on. */
  #decideStart(job: Job, now: number): Script | undefined {
    const decision = decideStart(job, this.catalog, this.pauses, this.context);
    if ("script" in decision) return decision.script;
    if ("outcome" in decision) this.jobs.stop(job, decision.outcome);
    else job.pending.notBefore = now + (job.longestWait = decision.wait);
    return undefined;
  }

  #hold(job: Job, script: Script): void {
    job.awaitsLists = true;
    this.context.recorder.explain(job.run, "Waiting for the choices to be listed");
    // Deferred, since the listing's own run has the queue looked at.
    queueMicrotask(() => this.uncheckedRuns.emit({ job, script }));
  }
}
