import { dirname, join } from "node:path";
import { DatabaseSync, type SQLInputValue, type StatementSync } from "node:sqlite";
import { sleep } from "./base/clock.ts";
import { BUSY, causeOf, Failure, isDiskFull } from "./base/errors.ts";
import { removeIfPresent } from "./base/files.ts";
import { formatSize } from "./base/units.ts";
import { MIGRATIONS } from "./migrations.ts";

/** Beside the database: what it was before its last migration. */
export const BEFORE_UPGRADE = "before-upgrade.db";

const LOCK_PATIENCE_MILLISECONDS = 2000;

interface Transaction {
  afterCommit: (() => void)[];
  afterRollback: (() => void)[];
}

/** Another process holds the write lock. */
class Locked extends Failure {
  constructor() {
    super("busy", "The history database is locked by another process", BUSY);
  }
}

/** Tries `work` again for a moment while the database is locked, without holding others up. */
export async function despiteLock<Result>(work: () => Result): Promise<Result> {
  for (const began = performance.now();; await sleep(50)) {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Locked) || performance.now() - began > LOCK_PATIENCE_MILLISECONDS) {
        throw error;
      }
    }
  }
}

/** SQLite with cached statements. Row types are the caller's word. */
export class Database {
  /** Set for good once a statement has met a corrupt page. */
  damage: Failure | undefined;
  /** Where its earlier form was kept, if it has just been migrated. */
  readonly keptCopy: string | undefined;
  /** Grows with each `run` and each transaction, even one that fails. */
  writes = 0;
  readonly #sqlite: DatabaseSync;
  readonly #statements = new Map<string, StatementSync>();
  #open: Transaction | undefined;
  #hasMetLock = false;

  constructor(path: string) {
    this.#sqlite = new DatabaseSync(path);
    const version = this.get<{ user_version: number }>("PRAGMA user_version")?.user_version ?? 0;
    if (version > MIGRATIONS.length) {
      this.close();
      throw new Failure("bad-config", `${path} was written by a newer Webact; upgrade to open it`);
    }
    if (version > 0 && version < MIGRATIONS.length) this.keptCopy = this.#keepCopy(path);
    // NORMAL loses nothing when the process dies, and at most the last commits on power loss.
    this.#sqlite.exec(`
      PRAGMA busy_timeout = ${LOCK_PATIENCE_MILLISECONDS};
      PRAGMA journal_mode = WAL;
      PRAGMA synchronous = NORMAL;
      PRAGMA journal_size_limit = 8388608;
    `);
    if (version < MIGRATIONS.length) {
      // All at once: after a crash between two, the next copy would be one that no release opens.
      const migrations = MIGRATIONS.slice(version).join(";");
      this.transaction(() =>
        this.#sqlite.exec(`${migrations}; PRAGMA user_version = ${MIGRATIONS.length}`)
      );
    }
    // From here on, SQLite's own waiting would block every request.
    this.#sqlite.exec("PRAGMA busy_timeout = 0");
  }

  /** Returns the rowid of an insert. */
  run(sql: string, ...values: SQLInputValue[]): number {
    this.writes++;
    return Number(this.#use(sql, (statement) => statement.run(...values)).lastInsertRowid);
  }

  get<Row>(sql: string, ...values: SQLInputValue[]): Row | undefined {
    return this.#use(sql, (statement) => statement.get(...values)) as Row | undefined;
  }

  all<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    return this.#use(sql, (statement) => statement.all(...values)) as Row[];
  }

  get inTransaction(): boolean {
    return this.#open !== undefined;
  }

  /** Whether another process holds the write lock. It is tried only after a write has met it. */
  isLocked(): boolean {
    if (!this.#hasMetLock || this.#open) return false;
    this.#hasMetLock = false;
    try {
      this.transaction(() => {});
      return false;
    } catch (error) {
      return error instanceof Locked;
    }
  }

  /** Within another transaction, it is simply part of that one. */
  transaction<Result>(work: () => Result): Result {
    if (this.#open) return work();
    this.run("BEGIN IMMEDIATE");
    const open: Transaction = this.#open = { afterCommit: [], afterRollback: [] };
    let result: Result;
    try {
      result = work();
      this.run("COMMIT");
    } catch (error) {
      // On a full disk SQLite has already rolled back.
      if (this.#sqlite.isTransaction) this.run("ROLLBACK");
      for (const undo of open.afterRollback) undo();
      throw error;
    } finally {
      this.#open = undefined;
    }
    for (const next of open.afterCommit) next();
    return result;
  }

  /** For what must follow a write only if that stays. Outside a transaction it is done at once. */
  afterCommit(work: () => void): void {
    if (this.#open) this.#open.afterCommit.push(work);
    else work();
  }

  afterRollback(undo: () => void): void {
    this.#open?.afterRollback.push(undo);
  }

  /** For a write that even a power cut must not undo. Waits for the disk. */
  durably(write: () => void): void {
    this.#sqlite.exec("PRAGMA synchronous = FULL");
    try {
      write();
    } finally {
      this.#sqlite.exec("PRAGMA synchronous = NORMAL");
    }
  }

  close(): void {
    this.#sqlite.close();
  }

  /** An earlier copy is replaced only once this one is whole. */
  #keepCopy(path: string): string {
    const copy = join(dirname(path), BEFORE_UPGRADE);
    const partial = `${copy}.partial`;
    const discard = (): void => [partial, `${partial}-journal`].forEach(removeIfPresent);
    try {
      discard();
      this.#sqlite.prepare("VACUUM INTO ?").run(partial);
      using file = Deno.openSync(partial, { write: true });
      file.syncSync();
      Deno.renameSync(partial, copy);
      return copy;
    } catch (error) {
      this.close();
      discard();
      const cause = isDiskFull(error)
        ? `there is no room for ${formatSize(Deno.statSync(path).size)}`
        : causeOf(error);
      throw new Failure(
        "bad-config",
        `Cannot keep a copy of ${path} before upgrading it: ${cause}. Nothing was changed`,
      );
    }
  }

  #use<Result>(sql: string, work: (statement: StatementSync) => Result): Result {
    try {
      let statement = this.#statements.get(sql);
      if (!statement) this.#statements.set(sql, statement = this.#sqlite.prepare(sql));
      return work(statement);
    } catch (error) {
      const cause = causeOf(error);
      if (/database is locked/.test(cause)) {
        this.#hasMetLock = true;
        throw new Locked();
      }
      if (!/disk image is malformed|not a database/.test(cause)) throw error;
      const advice = "stop the server, and restore .webact/webact.db or move it away";
      throw this.damage = new Failure(
        "busy",
        `The history database is corrupt (${cause}); ${advice}`,
      );
    }
  }
}
