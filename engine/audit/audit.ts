import type { Action, AuditEntry, AuditEvent } from "../action.ts";
import type { Clock } from "../base/clock.ts";
import { causeOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Database } from "../database.ts";

export interface AuditFilter {
  user?: string;
  action?: Action;
  script?: string;
  /** Epoch milliseconds. `until` is excluded. */
  since?: number;
  until?: number;
  before?: number;
  limit: number;
}

/** One user's actions of one kind with one script, within one period. */
interface Tally {
  seen: number;
  /** The entry that counts those past the allowance. */
  rest?: AuditEntry;
}

const PERIOD_MILLISECONDS = 10 * 60_000;
/** How many of a tally get an entry each. Fewer, where a program or a stranger may repeat them. */
const ALLOWANCE = 100;
const ALLOWANCES: Partial<Record<Action, number>> = {
  "run": 10,
  "sign-in": 10,
  "sign-in-failed": 5,
};
const FLUSH_MILLISECONDS = 1000;
const MAX_DETAIL = 1000;

/** Who did what. Only age removes an entry, so a flood can push none out. */
export class Audit {
  readonly #tallies = new Map<string, Tally>();
  /** Counts that have grown, and entries that the database has refused. */
  readonly #unwritten = new Set<AuditEntry>();
  #periodEnd = -Infinity;
  #cancelFlush: (() => void) | undefined;
  #isFailing = false;

  constructor(
    private readonly database: Database,
    private readonly keepMilliseconds: number,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** Within a transaction, it shares its fate. Otherwise it is written as soon as the database takes it. */
  note({ action, user = null, address = null, script = null, detail = "" }: AuditEvent): void {
    const tally = this.#tallyOf({ action, user, script });
    if (detail.length > MAX_DETAIL) detail = `${detail.slice(0, MAX_DETAIL).toWellFormed()}…`;
    const { rest } = tally;
    if (rest) {
      return this.database.afterCommit(() => {
        rest.count++;
        rest.detail = `${rest.count} times, of which the last${detail && `: ${detail}`}`;
        if (rest.address !== address) rest.address = null;
        this.#unwritten.add(rest);
        this.#flushSoon();
      });
    }
    const entry = {
      id: 0,
      time: this.clock.now(),
      user,
      address,
      action,
      script,
      detail,
      count: 1,
    };
    if (this.database.inTransaction) this.#write(entry);
    else {
      this.#unwritten.add(entry);
      this.flush();
    }
    this.database.afterCommit(() => {
      if (++tally.seen > (ALLOWANCES[action] ?? ALLOWANCE)) tally.rest = entry;
    });
  }

  /** Does an action that is a write, and notes it in the same commit. `write` returns the detail. */
  noteWith(event: AuditEvent, write: () => string): void {
    const work = (): void => this.note({ ...event, detail: write() });
    // One that is only counted writes nothing, and a transaction would slow a flood of them.
    if (this.#tallyOf(event).rest) work();
    else this.database.transaction(work);
  }

  /** Newest first. */
  list({ since = 0, limit, ...filter }: AuditFilter): AuditEntry[] {
    this.flush();
    const conditions = Object.entries({
      "user = ?": filter.user,
      "action = ?": filter.action,
      "script = ?": filter.script,
      "id < ?": filter.before,
      // A + keeps SQLite from the index of times, after which it would have to sort.
      "+time >= ?": Math.max(since, this.#oldestKept()),
      "+time < ?": filter.until,
    }).filter((entry): entry is [string, string | number] => entry[1] !== undefined);
    const where = conditions.map(([condition]) => condition).join(" AND ");
    return this.database.all<AuditEntry>(
      `SELECT * FROM audit WHERE ${where} ORDER BY id DESC LIMIT ?`,
      ...conditions.map(([, value]) => value),
      limit,
    );
  }

  flush(): void {
    this.#cancelFlush?.();
    this.#cancelFlush = undefined;
    try {
      for (const entry of this.#unwritten) {
        this.#write(entry);
        this.#unwritten.delete(entry);
      }
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) {
        this.log.error("Cannot write the audit log yet", { cause: causeOf(error) });
      }
      this.#isFailing = true;
      this.#flushSoon();
    }
  }

  /** Removes what is too old, if the database takes that. */
  prune(): void {
    try {
      const oldest = this.#oldestKept();
      if (!this.database.get("SELECT 1 FROM audit WHERE time < ?", oldest)) return;
      this.database.run("DELETE FROM audit WHERE time < ?", oldest);
    } catch {
      // The next period tries again, and until then it is not listed.
    }
  }

  stop(): void {
    this.flush();
    this.#cancelFlush?.();
  }

  #tallyOf({ action, user, script }: AuditEvent): Tally {
    if (this.clock.elapsed() >= this.#periodEnd) {
      this.#periodEnd = this.clock.elapsed() + PERIOD_MILLISECONDS;
      this.#tallies.clear();
      this.database.afterCommit(() => this.prune());
    }
    const key = `${action}/${script ?? ""}/${user ?? ""}`;
    const tally = this.#tallies.get(key) ?? { seen: 0 };
    this.#tallies.set(key, tally);
    return tally;
  }

  #oldestKept(): number {
    return this.clock.now() - this.keepMilliseconds;
  }

  #flushSoon(): void {
    this.#cancelFlush ??= this.clock.after(FLUSH_MILLISECONDS, () => this.flush());
  }

  #write(entry: AuditEntry): void {
    const { id, time, user, address, action, script, detail, count } = entry;
    entry.id = this.database.run(
      "INSERT OR REPLACE INTO audit VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
      ...[id || null, time, user, address, action, script, detail, count],
    );
  }
}
