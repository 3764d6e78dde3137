import { Failure } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import type { Outcome } from "../../execution/outcome.ts";
import { newRun } from "../../run.ts";
import type { Script } from "../../scripts/script.ts";
import { noteStart } from "../attempt.ts";
import type { RunContext } from "../context.ts";
import { Job } from "../job.ts";
import { ParentRun } from "./parent-run.ts";

interface Jobs {
  job(id: number): Job | undefined;
  add(job: Job): void;
  stop(job: Job, outcome: Outcome): void;
}

/** Runs on all workers with a label. Their parts wait here, by worker, and not in the queue, where the parent stands for them. */
export class Parts {
  readonly #parents = new Map<number, ParentRun>();
  /** Those that their workers may take, by `labelOf`. */
  readonly offered = new Map<string, Set<Job>>();

  constructor(private readonly jobs: Jobs, private readonly context: RunContext) {}

  /** Records the start with all parts, or throws and leaves the run queued. */
  begin(job: Job, script: Script): Promise<Outcome> {
    const { database, recorder, workers } = this.context;
    const { label = "", atOnce } = script.header.runOn ?? {};
    noteStart(job, script);
    job.run.contentType = undefined;
    job.pending.atOnce = atOnce;
    const parts = (job.run.onlyOn ?? workers.withLabel(label)).map((name) =>
      this.#partOf(job, name)
    );
    database.transaction(() => {
      for (const { run } of parts) recorder.create(run);
      recorder.start(job.run, { parts: parts.map(({ run }) => run.id) });
    });
    for (const part of parts) this.jobs.add(part);
    return this.see(job, parts.map(({ run }) => run));
  }

  /** Also for one that an earlier server began. Never rejects. */
  async see(job: Job, attempts = this.context.history.partsOf(job.run)): Promise<Outcome> {
    const parent = new ParentRun(job, attempts, (id) => this.jobs.job(id), {
      offer: (part) => {
        const label = this.labelOf(part);
        this.offered.set(label, (this.offered.get(label) ?? new Set<Job>()).add(part));
      },
      // One that has just ended is stopped when its retry comes.
      stop: (part, outcome) => this.jobs.job(part.run.id) && this.jobs.stop(part, outcome),
    }, this.context);
    this.#parents.set(job.run.id, parent);
    const outcome = await parent.see();
    this.#parents.delete(job.run.id);
    return outcome;
  }

  labelOf({ run }: Job): string {
    return this.context.workers.labelOfOnly(run.part?.worker ?? "");
  }

  /** Before its parent is seen to, there is nothing to do. */
  add(part: Job): void {
    this.#parentOf(part)?.addRetry(part);
  }

  /** It has started or ended. */
  withdraw(part: Job): void {
    const label = this.labelOf(part);
    const parts = this.offered.get(label);
    if (parts?.delete(part) && parts.size === 0) this.offered.delete(label);
  }

  noteEnd(part: Job): void {
    this.#parentOf(part)?.noteEnd(part);
  }

  waiting(): Job[] {
    return [...this.offered.values()].flatMap((parts) => [...parts]);
  }

  #parentOf({ run }: Job): ParentRun | undefined {
    return this.#parents.get(run.part?.of ?? 0);
  }

  /** Parts share their parent's input, which no process on this machine touches. */
  #partOf({ run, pending: { background, request }, input }: Job, worker: string): Job {
    const { id, script, trigger, user, viaProxy, params } = run;
    const createdAt = this.context.clock.now();
    return new Job(
      newRun({ script, trigger, user, viaProxy, params, createdAt, part: { of: id, worker } }),
      {
        input: input.id,
        background,
        request,
        wholeSha256: run.sha256,
        scheduled: false,
        notBefore: 0,
        concurrency: "Parallel",
      },
      input,
      "Parallel",
    );
  }
}

/** Those of the script's workers that a caller has named, in the config's order. Throws a Failure for any other name. */
export function someOf(
  names: readonly string[],
  { header: { runOn } }: Script,
  { workers }: RunContext,
): string[] {
  if (!runOn?.all) {
    throw new Failure(
      "bad-request",
      "Only a script with RunOn: all can be limited to some workers",
    );
  }
  const all = workers.withLabel(runOn.label);
  const stranger = names.find((name) => !all.includes(name));
  if (stranger !== undefined) {
    throw new Failure("bad-request", `${quote(stranger)} is not one of the script's workers`);
  }
  return all.filter((name) => names.includes(name));
}
