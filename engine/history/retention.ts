import { type Clock, sleep, systemClock } from "../base/clock.ts";
import { causeOf } from "../base/errors.ts";
import { removeTree } from "../base/files.ts";
import type { Log } from "../base/log.ts";
import type { Database } from "../database.ts";
import type { OutputFiles } from "../output/output.ts";
import { FAILURES, type Run, storedBytes } from "../run.ts";
import type { History } from "./history.ts";

export interface RetentionLimits {
  keepRuns: number;
  keepFailures: number;
  maxSize: number;
}

interface Candidate {
  id: number;
  script: string;
  /** With its parts'. */
  bytes: number;
}

const DELAY_MILLISECONDS = 200;
const RETRY_MILLISECONDS = 10_000;
const BATCH = 500;
const SURVEY_BATCH = 5000;
/** Finding what is past keep-runs takes longer the more are kept. It may have this share of the time. */
const SHARE_OF_TIME = 0.02;
const FINISHED = "state NOT IN ('queued', 'running')";
/** A follower that waits for its other predecessors will be given a run's output, and an approver a preview's. */
const UNNEEDED =
  `${FINISHED} AND partOf IS NULL AND id NOT IN (SELECT runId FROM joins) AND id NOT IN (
  SELECT coalesce(record ->> '$.approval.preview', 0) FROM runs WHERE state = 'queued'
)`;
/** They go with their run, and do not count. */
const PARTS = "SELECT id FROM runs INDEXED BY runs_parts WHERE script = ?1 AND partOf IS NOT NULL";
/** Of the parts of the outer query's run. */
const PARTS_BYTES = `(SELECT total(outputBytes) FROM runs AS part INDEXED BY runs_parts
  WHERE part.script = runs.script AND part.partOf = runs.id)`;
const FAILED = `state IN (${FAILURES.map((state) => `'${state}'`).join()})`;

/** Removes the oldest runs, in batches, soon after runs finish. A script's last run always stays. */
export class Retention {
  readonly #grown = new Set<string>();
  /** The script of each run that ended since the last pruning began. Its caller may still be owed the output. */
  readonly #justEnded = new Map<number, string>();
  /** Of the finished runs up to the id `#surveyed`. */
  #storedBytes = 0;
  #surveyed = 0;
  #delay = DELAY_MILLISECONDS;
  #cancelTimer: (() => void) | undefined;
  #stopped = false;
  #pruning = Promise.resolve();

  constructor(
    private readonly database: Database,
    private readonly history: History,
    private readonly output: OutputFiles,
    private readonly limits: RetentionLimits,
    private readonly log: Log,
    private readonly clock: Clock = systemClock,
  ) {
    this.#schedule();
  }

  noteFinished(run: Run): void {
    this.#justEnded.set(run.id, run.script);
    if (run.id <= this.#surveyed) this.#storedBytes += storedBytes(run);
    this.#schedule();
  }

  stop(): Promise<void> {
    this.#stopped = true;
    this.#cancelTimer?.();
    return this.#pruning;
  }

  #schedule(delay = this.#delay): void {
    if (this.#stopped) return;
    this.#cancelTimer ??= this.clock.after(delay, () => {
      this.#cancelTimer = undefined;
      for (const script of this.#justEnded.values()) this.#grown.add(script);
      this.#justEnded.clear();
      this.#pruning = this.#pruning.then(() => this.#prune()).catch((error: unknown) => {
        this.log.error("Cannot prune the history yet", { cause: causeOf(error) });
        this.#storedBytes = this.#surveyed = 0;
        this.#schedule(RETRY_MILLISECONDS);
      });
    });
  }

  async #prune(): Promise<void> {
    if (this.#surveyed < Infinity) await this.#survey();
    for (const script of [...this.#grown]) {
      this.#grown.delete(script);
      while (await this.#remove(this.#beyondCount(script)));
    }
    while (await this.#remove(this.#beyondSize()));
  }

  /** Once after a start, when the limits may have been lowered. Reads every run, in batches. */
  async #survey(): Promise<void> {
    const counts = new Map<string, number>();
    while (!this.#stopped) {
      const scripts = this.database.all<
        { script: string; runs: number; bytes: number; last: number }
      >(
        `SELECT script, count(*) AS runs, sum(outputBytes) AS bytes, max(id) AS last FROM (
           SELECT id, script, outputBytes FROM runs WHERE id > ? AND ${FINISHED}
           ORDER BY id LIMIT ${SURVEY_BATCH}
         ) GROUP BY script`,
        this.#surveyed,
      );
      if (scripts.length === 0) break;
      for (const { script, runs, bytes, last } of scripts) {
        const count = (counts.get(script) ?? 0) + runs;
        counts.set(script, count);
        if (count > this.limits.keepRuns) this.#grown.add(script);
        this.#storedBytes += bytes;
        this.#surveyed = Math.max(this.#surveyed, last);
      }
      await sleep(0, this.clock);
    }
    this.#surveyed = Infinity;
  }

  #beyondCount(script: string): Candidate[] {
    const began = this.clock.elapsed();
    // The oldest run to keep is counted off in the index alone, without reading each run's state.
    const runs = this.database.all<Candidate>(
      `SELECT id, script, outputBytes + ${PARTS_BYTES} AS bytes FROM runs INDEXED BY runs_by_script
       WHERE script = ?1 AND ${UNNEEDED}
         AND id < (
           SELECT id FROM runs WHERE script = ?1
             AND id NOT IN (SELECT id FROM runs WHERE state IN ('queued', 'running'))
             AND id NOT IN (${PARTS})
           ORDER BY id DESC LIMIT 1 OFFSET ?2
         )
         AND (NOT ${FAILED} OR id NOT IN (
           SELECT id FROM runs INDEXED BY runs_failed WHERE script = ?1 AND ${FAILED}
             AND id NOT IN (${PARTS})
           ORDER BY id DESC LIMIT ?3
         ))
       LIMIT ${BATCH}`,
      ...[script, this.limits.keepRuns - 1, this.limits.keepFailures],
    );
    const earned = (this.clock.elapsed() - began) / SHARE_OF_TIME;
    this.#delay = Math.min(Math.max(DELAY_MILLISECONDS, earned), RETRY_MILLISECONDS);
    return runs.filter((run) => this.history.summary(script)?.last.id !== run.id);
  }

  #beyondSize(): Candidate[] {
    let excess = this.#storedBytes - this.limits.maxSize;
    if (excess <= 0) return [];
    return this.database.all<Candidate>(
      `SELECT id, script, outputBytes + ${PARTS_BYTES} AS bytes FROM runs
       WHERE bytes > 0 AND ${UNNEEDED} AND id < (SELECT max(id) FROM runs)
         AND id NOT IN (SELECT record ->> '$.last.id' FROM summaries)
       ORDER BY id LIMIT ${BATCH}`,
    ).filter((run) => {
      const needed = excess > 0;
      excess -= run.bytes;
      return needed;
    });
  }

  /** Files go first: a row without its files is pruned again, a file without its row never. */
  async #remove(candidates: Candidate[]): Promise<boolean> {
    const runs = candidates.filter(({ id }) => !this.#justEnded.has(id));
    if (runs.length === 0 || this.#stopped) return false;
    const ids = runs.map(({ id }) => id);
    const paths = this.history.getEach(ids)
      .flatMap((run) => [run, ...run.parts ? this.history.partsOf(run) : []])
      .flatMap((run) => this.output.pathsOf(run));
    // One at a time, each would wait for a busy event loop, and pruning would fall behind.
    await Promise.all(paths.map(removeTree));
    const sql = "DELETE FROM runs WHERE id IN (SELECT value FROM json_each(?))";
    this.database.run(sql, JSON.stringify(ids));
    this.#storedBytes = runs.reduce((sum, run) => sum - run.bytes, this.#storedBytes);
    // Runs without output leave nothing to wait for, and there may be a million of them.
    if (candidates.length === BATCH) await sleep(0, this.clock);
    return true;
  }
}
