import {
  FAILURES,
  isChoicesOrPreview,
  isFailure,
  type Run,
  type RunState,
  type Trigger,
  TRIGGERS,
} from "../run.ts";

/** Who started a run. */
export type Owner = Pick<Run, "user" | "viaProxy">;
export type Owned = Owner & Pick<Run, "trigger">;

/** Parts are never listed: their run stands for them. */
export interface RunFilter {
  /** Undefined is every script. */
  scripts?: readonly string[];
  /** `failure` is any of `FAILURES`. */
  state?: RunState | "failure";
  user?: string;
  /** See `isOwnedBy`. */
  owner?: Owner;
  trigger?: Trigger;
  /** When it was submitted, in epoch milliseconds. `until` is excluded. */
  since?: number;
  until?: number;
  /** Text in its parameters or output, in any letter case. */
  q?: string;
  /** Ids; both are excluded. */
  before?: number;
  above?: number;
  /** Seconds. Of the runs with one outcome in each such stretch of time, only the newest. */
  spacing?: number;
  limit: number;
}

type Value = string | number;

/** Spelt out, since SQLite uses the partial index of failures only for the very same list. */
const IS_FAILURE = `state IN (${FAILURES.map((state) => `'${state}'`).join(", ")})`;
const IS_MISSED = "iif(state = 'skipped', record ->> '$.missed.times' IS NULL, 0)";
const IS_CHOICES_OR_PREVIEW = `"trigger" IN (${
  TRIGGERS.filter(isChoicesOrPreview).map((name) => `'${name}'`).join(", ")
})`;

/** A listing has the name of the first who asked, but is run for all who do. */
export function isOwnedBy(run: Owned, { user, viaProxy }: Owner): boolean {
  return user !== null && run.user === user && run.viaProxy === viaProxy &&
    !isChoicesOrPreview(run.trigger);
}

/** Trigrams cannot find less than three characters. */
function isIndexedText(q: string | undefined): q is string {
  return q !== undefined && [...q].length >= 3;
}

/** Then each run that the index finds is wanted, so the limit bounds the work. */
export function isAnsweredByOneIndex(filter: RunFilter): boolean {
  const { q, scripts, state, user, trigger, owner, since, until, spacing } = filter;
  const given = (...conditions: unknown[]): number =>
    conditions.filter((condition) => condition !== undefined).length;
  return given(owner, since, until, spacing) === 0 &&
    given(q, scripts, state, user, trigger) <= 1 &&
    (!q || isIndexedText(q)) && (scripts?.length ?? 1) === 1 && state !== "failure";
}

/** Selects `id` and `record`, newest first, of runs whose id is at least `from`. */
export function queryFor(filter: RunFilter, from: number): { sql: string; values: Value[] } {
  const { scripts, state, owner, user = owner?.user ?? undefined, trigger } = filter;
  const q = filter.q?.replaceAll("\0", " ").toLowerCase();
  const [script] = scripts?.length === 1 ? scripts : [];
  const isIndexed = isIndexedText(q);
  const id = q ? "search.rowid" : "id";
  // SQLite takes one index, and cannot know which is the narrowest. A + keeps it from a column's.
  const narrowest = state && state !== "succeeded" ? "state" : Object
    .entries({ script, user, trigger, state }).find(([, value]) => value !== undefined)?.[0];
  const equals = (column: string): string => `${column === narrowest ? "" : "+"}"${column}" = ?`;
  const conditions = Object.entries({
    // Numbers are bound as floats, and FTS5 narrows its search only by an integer.
    [`${id} >= CAST(? AS INTEGER)`]: Math.max(from, (filter.above ?? 0) + 1),
    [`${id} < CAST(? AS INTEGER)`]: filter.before,
    "search MATCH ?": isIndexed ? `"${q.replaceAll('"', '""')}"` : undefined,
    "instr(text, ?)": isIndexed ? undefined : q || undefined,
    [equals("script")]: script,
    "+script IN (SELECT value FROM json_each(?))": script
      ? undefined
      : scripts && JSON.stringify(scripts),
    [equals("state")]: state === "failure" ? undefined : state,
    [equals("user")]: user,
    [`+user = ? AND NOT ${IS_CHOICES_OR_PREVIEW}`]: owner && (owner.user ?? ""),
    "(record ->> 'viaProxy' IS NOT NULL) = ?": owner && Number(owner.viaProxy === true),
    [equals("trigger")]: trigger,
    "createdAt >= ?": filter.since,
    "createdAt < ?": filter.until,
  }).filter((entry): entry is [string, Value] => entry[1] !== undefined);
  const source = q ? "search CROSS JOIN runs ON id = search.rowid" : "runs";
  const where = [
    ...conditions.map(([condition]) => condition),
    "partOf IS NULL",
    ...state === "failure" ? [IS_FAILURE] : [],
  ].join(" AND ");
  // Beside max(), SQLite takes the other columns from the row that has it.
  const [newest, groups] = filter.spacing
    ? [
      "max(id)",
      `GROUP BY script, state, ${IS_MISSED}, createdAt / ${Math.ceil(filter.spacing * 1000)}`,
    ]
    : [id, ""];
  return {
    sql: `SELECT ${newest} AS id, record FROM ${source} WHERE ${where} ${groups}
          ORDER BY ${newest} DESC LIMIT ?`,
    values: [...conditions.map(([, value]) => value), filter.limit],
  };
}

/** The same conditions but for `q`, for a run that is in memory. */
export function passes(run: Run, filter: RunFilter): boolean {
  const { scripts, since = -Infinity, until = Infinity, before = Infinity } = filter;
  const hasState = filter.state === "failure"
    ? isFailure(run.state)
    : [undefined, run.state].includes(filter.state);
  return hasState && !run.part && run.id > (filter.above ?? 0) &&
    (!filter.owner || isOwnedBy(run, filter.owner)) &&
    (["user", "trigger"] as const).every((key) => [undefined, run[key]].includes(filter[key])) &&
    scripts?.includes(run.script) !== false && run.id < before &&
    run.createdAt >= since && run.createdAt < until;
}
