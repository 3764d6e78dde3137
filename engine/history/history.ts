import type { Database } from "../database.ts";
import type { RunIds } from "./run-ids.ts";
import type { Run, RunState } from "./run.ts";

/** What a listing needs about a script. It outlives pruned runs. */
export interface Summary {
  runCount: number;
  runSuccess: number;
  last: Pick<Run, "id" | "state" | "returnCode"> & { startedAt: number; runningTime: number };
  lastSuccessAt: number | null;
  /** Oldest first. */
  recent: RunState[];
}

export interface RunFilter {
  /** Undefined is every script. */
  scripts?: readonly string[];
  state?: RunState;
  before?: number;
  limit: number;
}

interface Row {
  id: number;
  record: string;
}

const RECENT_OUTCOMES = 12;

/** Runs and lifetime totals in SQLite. */
export class History {
  readonly #summaries = new Map<string, Summary>();

  constructor(
    private readonly database: Database,
    private readonly ids?: Pick<RunIds, "last" | "note">,
  ) {
    const rows = database.all<{ script: string; record: string }>("SELECT * FROM summaries");
    for (const { script, record } of rows) this.#summaries.set(script, JSON.parse(record));
  }

  /** Gives the run its id. Ids only grow. */
  insert(run: Run): void {
    run.id = this.database.run(
      `INSERT INTO runs (id, script, state, outputBytes, record)
       VALUES (max(?, (SELECT coalesce(max(id), 0) FROM runs)) + 1, ?, ?, 0, ?)`,
      this.ids?.last ?? 0,
      run.script,
      run.state,
      serialize(run),
    );
    this.ids?.note(run.id);
  }

  update(run: Run): void {
    this.database.run(
      "UPDATE runs SET state = ?, outputBytes = ?, record = ? WHERE id = ?",
      run.state,
      run.bytes.stdout + run.bytes.stderr,
      serialize(run),
      run.id,
    );
  }

  /** Stores the outcome, counts it if the run had started, and does `alongside`, all or nothing. */
  finish(run: Run, alongside: () => void): void {
    const summary = run.startedAt === null ? undefined : summarize(run, this.summary(run.script));
    this.database.transaction(() => {
      this.update(run);
      if (summary) this.#store(run.script, summary);
      alongside();
    });
    if (summary) this.#summaries.set(run.script, summary);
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

  get(id: number): Run | undefined {
    const row = this.database.get<Row>("SELECT id, record FROM runs WHERE id = ?", id);
    return row && deserialize(row);
  }

  /** Newest first. */
  list({ scripts, state, before = Number.MAX_SAFE_INTEGER, limit }: RunFilter): Run[] {
    const conditions = ["id < ?"];
    const values: (string | number)[] = [before];
    if (scripts) {
      // For many scripts, + makes SQLite walk back by id rather than sort all their runs.
      const [only] = scripts.length === 1 ? scripts : [];
      conditions.push(only ? "script = ?" : "+script IN (SELECT value FROM json_each(?))");
      values.push(only ?? JSON.stringify(scripts));
    }
    if (state) {
      conditions.push("state = ?");
      values.push(state);
    }
    return this.database.all<Row>(
      `SELECT id, record FROM runs WHERE ${conditions.join(" AND ")} ORDER BY id DESC LIMIT ?`,
      ...values,
      limit,
    ).map(deserialize);
  }

  /** Oldest first. */
  unfinished(): Run[] {
    return this.database.all<Row>(
      "SELECT id, record FROM runs WHERE state IN ('queued', 'running') ORDER BY id",
    ).map(deserialize);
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
    recent: [...before?.recent ?? [], state].slice(-RECENT_OUTCOMES),
  };
}

function serialize(run: Run): string {
  return JSON.stringify({ ...run, id: undefined });
}

function deserialize({ id, record }: Row): Run {
  return { ...JSON.parse(record), id };
}
