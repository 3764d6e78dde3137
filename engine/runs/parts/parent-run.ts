import type { Outcome } from "../../execution/outcome.ts";
import { isFinished, type Run } from "../../run.ts";
import type { RunContext } from "../context.ts";
import type { Job } from "../job.ts";
import { MergedOutput } from "./merged-output.ts";
import { HELD_BACK, verdictOn } from "./verdict.ts";

export interface PartControl {
  /** Lets its worker take it. */
  offer(part: Job): void;
  stop(part: Job, outcome: Outcome): void;
}

/** A run on all workers with a label. All that it decides follows from its parts' records, also after a restart. */
export class ParentRun {
  readonly #ended = Promise.withResolvers<Outcome>();
  readonly #merged: MergedOutput;
  /** By worker, in the config's order. */
  readonly #latest = new Map<string, Run>();
  /** Those whose last attempt has not been recorded, likewise. */
  readonly #open = new Map<string, Job>();
  /** Of those, the ones that a rolling run has not come to. */
  readonly #held = new Set<Job>();
  #isHalted = false;
  #conclusion: Promise<Outcome> | undefined;

  /** `attempts` are all that its parts have had, oldest first. `jobOf` gives the unfinished. */
  constructor(
    private readonly job: Job,
    attempts: readonly Run[],
    jobOf: (id: number) => Job | undefined,
    private readonly control: PartControl,
    private readonly context: Pick<RunContext, "clock" | "output" | "recorder">,
  ) {
    this.#merged = new MergedOutput(job.run, context.output, context.clock);
    for (const attempt of attempts) {
      const part = jobOf(attempt.id);
      this.#note(part?.run ?? attempt, part);
      if (part?.run.state !== "queued") continue;
      if (attempt.attempt === 1) this.#held.add(part);
      else control.offer(part);
    }
    job.run.parts = this.#ids();
  }

  /** Never rejects. */
  see(): Promise<Outcome> {
    const { stopSignal, run } = this.job;
    stopSignal.addEventListener("abort", () => {
      // First, or after a crash the cancelled parts would pass for failures.
      this.context.recorder.update(run);
      this.#stopAll();
    });
    if (stopSignal.aborted) this.#stopAll();
    else if (this.#latest.values().some((part) => isFinished(part) && part.state !== "succeeded")) {
      this.#halt();
    }
    this.#advance();
    return this.#ended.promise;
  }

  addRetry(part: Job): void {
    const { run, stopSignal } = this.job;
    this.#note(part.run, part);
    run.parts = this.#ids();
    this.context.recorder.update(run);
    this.context.recorder.changes.emit(run);
    if (stopSignal.aborted) this.control.stop(part, stopSignal.reason);
    else this.control.offer(part);
  }

  /** For a last attempt that has been recorded. */
  noteEnd(part: Job): void {
    this.#open.delete(workerOf(part.run));
    this.#held.delete(part);
    if (part.run.state !== "succeeded") this.#halt();
    this.#advance();
  }

  #note(attempt: Run, part: Job | undefined): void {
    this.#latest.set(workerOf(attempt), attempt);
    if (part) this.#open.set(workerOf(attempt), part);
    this.#merged.add(attempt);
  }

  #ids(): number[] {
    return [...this.#latest.values()].map(({ id }) => id);
  }

  #stopAll(): void {
    this.#isHalted = true;
    for (const part of [...this.#open.values()]) {
      this.control.stop(part, this.job.stopSignal.reason);
    }
  }

  /** After a failure, a rolling run starts no more parts. */
  #halt(): void {
    if (this.#isHalted || !this.job.pending.atOnce) return;
    this.#isHalted = true;
    for (const part of [...this.#open.values()]) {
      const { state, attempt } = part.run;
      if (state === "queued" && attempt === 1) {
        this.control.stop(part, { state: "skipped", reason: HELD_BACK });
      }
    }
  }

  #advance(): void {
    const { atOnce = Infinity } = this.job.pending;
    for (const part of this.#isHalted ? [] : this.#held) {
      if (this.#open.size - this.#held.size >= atOnce) break;
      this.#held.delete(part);
      this.control.offer(part);
    }
    if (this.#open.size === 0) this.#ended.resolve(this.#conclusion ??= this.#conclude());
  }

  async #conclude(): Promise<Outcome> {
    await this.#merged.close();
    return verdictOn([...this.#latest.values()], this.job, this.context.output);
  }
}

function workerOf({ part }: Run): string {
  return part?.worker ?? "";
}
