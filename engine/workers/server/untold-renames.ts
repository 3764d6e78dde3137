import { memo } from "../../base/memo.ts";
import type { Database } from "../../database.ts";
import { Fact } from "../../fact.ts";
import type { Rename } from "../protocol.ts";

/** Keeps an answer small, however long its worker was away. */
const MAX_PER_ANSWER = 20;

/** The workers that are known to have none, whose heartbeats then spare the database. */
const upToDate = memo((_: Database) => new Set<string>());

/** The renames that one worker has yet to confirm, oldest first. */
export class UntoldRenames {
  readonly #fact: Fact<Rename[]>;

  constructor(private readonly database: Database, private readonly worker: string) {
    this.#fact = new Fact(database, `renames for ${worker}`);
  }

  add(rename: Rename): void {
    upToDate(this.database).delete(this.worker);
    this.#fact.set([...this.#all(), rename]);
  }

  /** Crosses off those that the worker has confirmed, and returns the ones to tell it next. */
  after(confirmed: readonly string[]): Rename[] {
    if (upToDate(this.database).has(this.worker)) return [];
    const all = this.#all();
    if (all.length === 0) upToDate(this.database).add(this.worker);
    const isConfirmed = ({ id }: Rename): boolean => confirmed.includes(id);
    const left = all.filter((rename) => !isConfirmed(rename));
    try {
      this.#drop(isConfirmed);
    } catch {
      // A heartbeat must get through while the database is locked, and the next confirms them again.
    }
    return left.slice(0, MAX_PER_ANSWER);
  }

  /** A worker too old for renames is about to use this directory, which must then stay put. */
  forgo(script: string): void {
    this.#drop(({ from, to }) => from === script || to === script);
  }

  #all(): Rename[] {
    return this.#fact.get() ?? [];
  }

  #drop(isDone: (rename: Rename) => boolean): void {
    const all = this.#all();
    const left = all.filter((rename) => !isDone(rename));
    if (left.length < all.length) this.#fact.set(left);
  }
}

/**
 * Within the rename's transaction, once the history has the new name. Workers that have run the
 * script count too, since they may be out of the config only for a while.
 */
export function noteRename(
  database: Database,
  rename: Rename,
  configured: readonly { name: string }[],
): void {
  const former = database.all<{ name: string }>(
    "SELECT DISTINCT record ->> 'worker' AS name FROM runs WHERE script = ? AND name IS NOT NULL",
    rename.to,
  );
  for (const worker of new Set([...configured, ...former].map(({ name }) => name))) {
    new UntoldRenames(database, worker).add(rename);
  }
}
