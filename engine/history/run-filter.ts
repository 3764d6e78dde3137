import type { Run, RunState, Trigger } from "./run.ts";

export interface RunFilter {
  /** Undefined is every script. */
  scripts?: readonly string[];
  state?: RunState;
  user?: string;
  trigger?: Trigger;
  /** When it was submitted, in epoch milliseconds. `until` is excluded. */
  since?: number;
  until?: number;
  /** Text in its parameters or output, in any letter case. */
  q?: string;
  before?: number;
  limit: number;
}

/** Selects `id` and `record`, newest first. */
export function queryFor(filter: RunFilter): { sql: string; values: (string | number)[] } {
  const { scripts, before = Number.MAX_SAFE_INTEGER } = filter;
  const q = filter.q?.replaceAll("\0", " ").toLowerCase();
  const [only] = scripts?.length === 1 ? scripts : [];
  // Trigrams cannot find less than three characters.
  const isIndexed = q !== undefined && [...q].length >= 3;
  const id = q ? "search.rowid" : "id";
  const conditions = Object.entries({
    [`${id} < ?`]: before,
    "search MATCH ?": isIndexed ? `"${q.replaceAll('"', '""')}"` : undefined,
    "instr(text, ?)": isIndexed ? undefined : q || undefined,
    "script = ?": only,
    // For many scripts, + makes SQLite walk back by id rather than sort all their runs.
    "+script IN (SELECT value FROM json_each(?))": only
      ? undefined
      : scripts && JSON.stringify(scripts),
    "state = ?": filter.state,
    "user = ?": filter.user,
    '"trigger" = ?': filter.trigger,
    "createdAt >= ?": filter.since,
    "createdAt < ?": filter.until,
  }).filter((entry): entry is [string, string | number] => entry[1] !== undefined);
  return {
    sql: `SELECT id, record FROM ${q ? "search CROSS JOIN runs ON id = search.rowid" : "runs"}
      WHERE ${
      conditions.map(([condition]) => condition).join(" AND ")
    } ORDER BY ${id} DESC LIMIT ?`,
    values: [...conditions.map(([, value]) => value), filter.limit],
  };
}

/** The same conditions but for `q`, for a run that is in memory. */
export function passes(run: Run, filter: RunFilter): boolean {
  const { scripts, since = -Infinity, until = Infinity, before = Infinity } = filter;
  return (["state", "user", "trigger"] as const).every((key) =>
    [undefined, run[key]].includes(filter[key])
  ) &&
    scripts?.includes(run.script) !== false && run.id < before &&
    run.createdAt >= since && run.createdAt < until;
}
