import type { Clock } from "../base/clock.ts";
import { Emitter } from "../base/emitter.ts";
import { causeOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Database } from "../database.ts";
import type { Outcome } from "../execution/outcome.ts";
import type { OutputFiles } from "../output/output.ts";
import { awaitsApproval, type Pending, type Run } from "../run.ts";
import type { History } from "./history.ts";
import { passes, type RunFilter } from "./run-filter.ts";
import type { SearchIndex } from "./search.ts";

export interface Conclusion {
  run: Run;
  /** As it was until the run ended. */
  pending: Pending | undefined;
}

interface Ending {
  /** Stored with the outcome. */
  retry?: Run;
  passwords?: string[];
  onRecorded?(): void;
}

const RETRY_MILLISECONDS = 1000;

/** Writes each change of a run to the history and announces it. Knows the runs not yet settled. */
export class Recorder {
  /** After each change. The object is live: copy what is needed. */
  readonly changes = new Emitter<Run>();
  /** For a final attempt that is no part, inside the transaction that records it: a listener's writes share its fate. */
  readonly conclusions = new Emitter<Conclusion>();
  /** For a run that waits for approval, inside the transaction that records it. */
  readonly requests = new Emitter<Run>();
  /** For a run that had finished, and of which more is known now. */
  readonly amendments = new Emitter<Run>();
  readonly #live = new Map<number, Run>();
  readonly #unrecorded: (() => void)[] = [];
  #cancelRetry: (() => void) | undefined;
  #isFlushing = false;

  constructor(
    private readonly database: Database,
    private readonly history: History,
    private readonly output: OutputFiles,
    private readonly index: SearchIndex,
    private readonly log: Log,
    private readonly clock: Clock,
  ) {}

  /** An unfinished run is the object that its writer updates, so it can be followed. */
  find(id: number): Run | undefined {
    return this.#live.get(id) ?? this.history.get(id);
  }

  /** Newest first. */
  async list(filter: RunFilter): Promise<Run[]> {
    const { q, limit } = filter;
    if (!q) return (await this.history.list(filter)).map((run) => this.#live.get(run.id) ?? run);
    await this.index.catchUp();
    const unsettled = [...this.#live.values()].filter((run) =>
      passes(run, filter) && this.index.textOf(run).includes(q.toLowerCase())
    );
    // One of those may have been settled and indexed meanwhile.
    const settled = (await this.history.list(filter))
      .filter(({ id }) => !unsettled.some((run) => run.id === id));
    return [...unsettled, ...settled].sort((a, b) => b.id - a.id).slice(0, limit);
  }

  hasUnsettled(script: string): boolean {
    return this.#live.values().some((run) => run.script === script);
  }

  /** Throws if the row cannot be written; the run must then not start. */
  create(run: Run): void {
    if (!awaitsApproval(run)) this.history.create(run);
    else {
      this.database.transaction(() => {
        this.history.create(run);
        this.requests.emit(run);
      });
    }
    this.database.afterCommit(() => this.adopt(run));
  }

  /** For a run that never starts. One commit, so that no crash can leave it waiting. Throws likewise. */
  createEnded(run: Run, outcome: Outcome): void {
    const pending = this.#end(run, outcome);
    this.database.transaction(() => {
      this.history.insert(run);
      this.database.afterCommit(() => this.#logEnd(run));
      this.#recordEnd(run, pending, {});
    });
  }

  adopt(run: Run): void {
    this.#live.set(run.id, run);
    this.changes.emit(run);
  }

  /** Throws, leaving the run queued, if the row cannot be written. */
  start(run: Run, elsewhere?: Pick<Run, "worker" | "parts" | "pending">): void {
    const started = {
      state: "running",
      startedAt: this.clock.now(),
      reason: null,
      ...elsewhere,
    } as const;
    this.history.start({ ...run, ...started });
    this.database.afterCommit(() => this.changes.emit(Object.assign(run, started)));
  }

  /** Shows what an unfinished run waits for. */
  explain(run: Run, reason: string | null): void {
    if (run.reason !== reason) this.changes.emit(Object.assign(run, { reason }));
  }

  /** Stores an unfinished run as it is now, as soon as the database takes it. */
  update(run: Run): void {
    this.#unrecorded.push(() => this.history.update(run));
    this.flush();
  }

  /** If the disk is full, the outcome is served from memory and written once there is room. */
  finish(run: Run, outcome: Outcome, ending: Ending = {}): void {
    const pending = this.#end(run, outcome);
    this.output.wakeReaders(run);
    this.#logEnd(run);
    this.#unrecorded.push(() => this.#recordEnd(run, pending, ending));
    this.flush();
  }

  noteLateOutput(run: Run): void {
    run.lateOutput = true;
    if (this.#live.has(run.id)) return;
    this.#unrecorded.push(() => {
      this.history.update(run);
      this.amendments.emit(run);
    });
    this.flush();
  }

  /** Writes what the database has refused so far, in order. */
  flush(): void {
    if (this.#isFlushing || this.database.inTransaction) return;
    this.#isFlushing = true;
    this.#cancelRetry?.();
    try {
      for (; this.#unrecorded[0]; this.#unrecorded.shift()) this.#unrecorded[0]();
      this.#cancelRetry = undefined;
    } catch (error) {
      if (!this.#cancelRetry) this.log.error("Cannot record a run yet", { cause: causeOf(error) });
      this.#cancelRetry = this.clock.after(RETRY_MILLISECONDS, () => this.flush());
    }
    this.#isFlushing = false;
  }

  stop(): void {
    this.flush();
    this.#cancelRetry?.();
  }

  #end(run: Run, outcome: Outcome): Pending | undefined {
    const now = this.clock.now();
    const { pending } = run;
    const runningTime = run.startedAt === null ? null : Math.max(0, now - run.startedAt);
    Object.assign(run, { finishedAt: now, runningTime, pending: undefined }, outcome);
    return pending;
  }

  #logEnd(run: Run): void {
    this.log[run.state === "succeeded" ? "info" : "warn"](`Run ${run.state}`, {
      script: run.script,
      run: run.id,
      trigger: run.trigger,
      user: run.user,
      code: run.returnCode,
      ms: run.runningTime,
      reason: run.reason,
    });
  }

  #recordEnd(
    run: Run,
    pending: Pending | undefined,
    { retry, passwords, onRecorded }: Ending,
  ): void {
    this.history.finish(run, () => {
      this.database.afterCommit(() => {
        this.#live.delete(run.id);
        this.changes.emit(run);
        onRecorded?.();
      });
      if (!run.part) this.index.add(run, passwords);
      if (retry) this.history.insert(retry);
      else if (!run.part) this.conclusions.emit({ run, pending });
      if (pending) this.history.repeats.noteEnd(run, pending, retry);
    });
  }
}
