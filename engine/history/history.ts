import { sleep } from "../base/clock.ts";
import { Emitter } from "../base/emitter.ts";
import { moveEntry } from "../base/maps.ts";
import type { Database } from "../database.ts";
import { type Run, type RunState, storedBytes } from "../run.ts";
import { Repeats } from "./repeats.ts";
import { nextRange } from "./run-blocks.ts";
import { isAnsweredByOneIndex, queryFor, type RunFilter } from "./run-filter.ts";
import type { RunIds } from "./run-ids.ts";

/** What a listing needs about a script. It outlives pruned runs. */
export interface Summary {
  runCount: number;
  runSuccess: number;
  last: Pick<Run, "id" | "state" | "returnCode"> & { startedAt: number; runningTime: number };
  lastSuccessAt: number | null;
  /** Absent before format 5. */
  lastSuccessSha256?: string;
  /** Oldest first. */
  recent: RunState[];
  /** How long the last few successes took. */
  durations?: number[];
}

/** The record of scheduled times that were missed. */
interface Gap {
  id: number;
  since: number;
  reason: string;
}

interface Row {
  id: number;
  record: string;
}

const RECENT_OUTCOMES = 12;
const RECENT_DURATIONS = 5;
const FIRST_SPAN = 20_000;
const YIELD_AFTER_MILLISECONDS = 10;

/** Runs and lifetime totals in SQLite. */
export class History {
  readonly repeats: Repeats;
  /** A run that has come, started or ended, as soon as that is committed. */
  readonly advances = new Emitter<Run>();
  readonly #summaries = new Map<string, Summary>();
  readonly #lastMissed = new Map<string, Gap>();

  constructor(
    private readonly database: Database,
    private readonly ids?: Pick<RunIds, "last" | "note">,
  ) {
    this.repeats = new Repeats(database);
    const rows = database.all<{ script: string; record: string }>("SELECT * FROM summaries");
    for (const { script, record } of rows) this.#summaries.set(script, JSON.parse(record));
    const missed = database.all<Gap & { script: string }>(
      `SELECT script, max(id) AS id, createdAt AS since, record ->> 'reason' AS reason
       FROM runs INDEXED BY runs_missed
       WHERE state = 'skipped' AND record ->> '$.missed.times' GROUP BY script`,
    );
    for (const { script, ...gap } of missed) this.#lastMissed.set(script, gap);
  }

  /** Gives the run its id. Ids only grow. */
  insert(run: Run): void {
    run.id = this.database.run(
      `INSERT INTO runs (id, script, state, outputBytes, createdAt, "trigger", user, partOf, record)
       VALUES (max(?, (SELECT coalesce(max(id), 0) FROM runs)) + 1, ?, ?, 0, ?, ?, ?, ?, ?)`,
      this.ids?.last ?? 0,
      ...[run.script, run.state, run.createdAt, run.trigger, run.user, run.part?.of ?? null],
      serialize(run),
    );
    this.ids?.note(run.id);
    this.#announce(run);
  }

  /** `insert` for a first attempt, whose idempotency key is stored with it. */
  create(run: Run): void {
    const key = run.pending?.onceKey;
    if (key === undefined) return this.insert(run);
    this.database.transaction(() => {
      this.insert(run);
      this.repeats.remember(run, key);
    });
  }

  /** If a power cut undid the grant to a worker, which goes on, the run would start twice. */
  start(run: Run): void {
    if (run.worker === undefined) this.update(run);
    else this.database.durably(() => this.update(run));
    this.#announce(run);
  }

  update(run: Run): void {
    this.database.run(
      "UPDATE runs SET state = ?, outputBytes = ?, record = ? WHERE id = ?",
      run.state,
      storedBytes(run),
      serialize(run),
      run.id,
    );
  }

  /** Stores the outcome, counts it if the run had started and is no part, and does `alongside`, all or nothing. */
  finish(run: Run, alongside: () => void): void {
    const summary = run.startedAt === null || run.part
      ? undefined
      : summarize(run, this.summary(run.script));
    this.database.transaction(() => {
      this.update(run);
      this.#announce(run);
      if (summary) this.#store(run.script, summary);
      this.database.afterCommit(() => {
        if (summary) this.#summaries.set(run.script, summary);
        const gap = { id: run.id, since: run.createdAt, reason: run.reason ?? "" };
        if (run.missed) this.#lastMissed.set(run.script, gap);
      });
      alongside();
    });
  }

  /** Adds a run that finished elsewhere, with the totals that came with it. */
  import(run: Run, totals: Pick<Summary, "runCount" | "runSuccess">, alongside: () => void): void {
    const summary = this.database.transaction(() => {
      this.insert(run);
      alongside();
      this.update(run);
      const summary = { ...summarize(run, undefined), ...totals };
      this.#store(run.script, summary);
      return summary;
    });
    this.#summaries.set(run.script, summary);
  }

  summary(script: string): Summary | undefined {
    return this.#summaries.get(script);
  }

  /** For a run that is about to start. */
  noteVersion(run: Run, sha256: string | undefined): void {
    const last = this.summary(run.script)?.lastSuccessSha256;
    run.sha256 = sha256;
    run.scriptChanged = sha256 && last && last !== sha256 ? true : undefined;
  }

  get(id: number): Run | undefined {
    const row = this.database.get<Row>("SELECT id, record FROM runs WHERE id = ?", id);
    return row && deserialize(row);
  }

  /** Those that there are. */
  getEach(ids: readonly number[]): Run[] {
    const sql = "SELECT id, record FROM runs WHERE id IN (SELECT value FROM json_each(?))";
    return this.database.all<Row>(sql, JSON.stringify(ids)).map(deserialize);
  }

  /**
   * Newest first. `q` finds only runs that the search index has. Some filters must read every
   * run, so it goes back a span of ids at a time, and yields to other requests between.
   */
  async list(filter: RunFilter): Promise<Run[]> {
    if (isAnsweredByOneIndex(filter)) return this.#listSpan(filter, 1);
    const runs: Run[] = [];
    let before = Math.min(filter.before ?? Infinity, this.lastId() + 1);
    let pausedAt = performance.now();
    for (let span = FIRST_SPAN; runs.length < filter.limit;) {
      const range = nextRange(this.database, filter, before);
      if (!range) break;
      const from = Math.max(range.from, range.before - span);
      const limit = filter.limit - runs.length;
      const began = performance.now();
      runs.push(...this.#listSpan({ ...filter, before: range.before, limit }, from));
      before = from;
      const ended = performance.now();
      if (from > range.from && ended - began < YIELD_AFTER_MILLISECONDS) span *= 4;
      const isDone = before <= 1 || runs.length === filter.limit;
      if (!isDone && ended - pausedAt >= YIELD_AFTER_MILLISECONDS) {
        await sleep(0);
        pausedAt = performance.now();
      }
    }
    return runs;
  }

  /** Every attempt of its parts, oldest first. */
  partsOf({ id, script }: Pick<Run, "id" | "script">): Run[] {
    const sql =
      "SELECT id, record FROM runs INDEXED BY runs_parts WHERE script = ? AND partOf = ? ORDER BY id";
    return this.database.all<Row>(sql, script, id).map(deserialize);
  }

  lastId(): number {
    return this.database.get<{ id: number | null }>("SELECT max(id) AS id FROM runs")?.id ?? 0;
  }

  hasRuns(script: string): boolean {
    return this.database.get("SELECT 1 FROM runs WHERE script = ?", script) !== undefined;
  }

  /** Whether scheduled times were missed since the script last ran. */
  hasMissed(script: string): boolean {
    return this.openGap(script) !== undefined;
  }

  /** The record of those times. */
  openGap(script: string): Gap | undefined {
    const gap = this.#lastMissed.get(script);
    return gap && gap.id > (this.summary(script)?.last.id ?? 0) ? gap : undefined;
  }

  /** Only writes, for the caller's transaction. Returns what to call once that has been committed. */
  rename(from: string, to: string): () => void {
    this.database.run(
      "UPDATE runs SET script = ?1, record = json_set(record, '$.script', ?1) WHERE script = ?2",
      ...[to, from],
    );
    this.database.run("UPDATE summaries SET script = ? WHERE script = ?", to, from);
    return () => {
      moveEntry(this.#summaries, from, to);
      moveEntry(this.#lastMissed, from, to);
    };
  }

  /** Oldest first. */
  unfinished(): Run[] {
    return this.database.all<Row>(
      "SELECT id, record FROM runs WHERE state IN ('queued', 'running') ORDER BY id",
    ).map(deserialize);
  }

  #announce(run: Run): void {
    this.database.afterCommit(() => this.advances.emit(run));
  }

  #listSpan(filter: RunFilter, from: number): Run[] {
    // Text costs most to look for, and the other conditions may rule the whole span out.
    if (filter.q && this.#listSpan({ ...filter, q: undefined, limit: 1 }, from).length === 0) {
      return [];
    }
    const { sql, values } = queryFor(filter, from);
    return this.database.all<Row>(sql, ...values).map(deserialize);
  }

  #store(script: string, summary: Summary): void {
    this.database.run(
      `INSERT INTO summaries VALUES (?, ?)
       ON CONFLICT (script) DO UPDATE SET record = excluded.record`,
      script,
      JSON.stringify(summary),
    );
  }
}

/** The median of the last few successes. */
export function usualDuration({ durations = [] }: Summary): number | null {
  return durations.toSorted((a, b) => a - b)[durations.length >> 1] ?? null;
}

function summarize(run: Run, before: Summary | undefined): Summary {
  const { id, state, returnCode } = run;
  const succeeded = state === "succeeded";
  return {
    runCount: (before?.runCount ?? 0) + 1,
    runSuccess: (before?.runSuccess ?? 0) + Number(succeeded),
    last: {
      id,
      state,
      returnCode,
      startedAt: run.startedAt ?? 0,
      runningTime: run.runningTime ?? 0,
    },
    lastSuccessAt: succeeded ? run.finishedAt : before?.lastSuccessAt ?? null,
    lastSuccessSha256: succeeded ? run.sha256 : before?.lastSuccessSha256,
    recent: [...before?.recent ?? [], state].slice(-RECENT_OUTCOMES),
    durations: [...before?.durations ?? [], ...succeeded ? [run.runningTime ?? 0] : []].slice(
      -RECENT_DURATIONS,
    ),
  };
}

function serialize(run: Run): string {
  return JSON.stringify({ ...run, id: undefined });
}

function deserialize({ id, record }: Row): Run {
  return Object.assign(JSON.parse(record), { id });
}
