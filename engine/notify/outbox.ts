import { type Clock, waitAtMost } from "../base/clock.ts";
import { Emitter } from "../base/emitter.ts";
import { causeOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Database } from "../database.ts";
import { addresseeOf, type Receipt, Receipts } from "./receipts.ts";
import { SendError } from "./send-error.ts";

export interface Notification {
  kind: "mail" | "url";
  /** The address, URL or channel. */
  target: string;
  /** What may be shown of the target. */
  label: string;
  /** JSON: a `Mail`, the body to post, or for a channel a `Message`. */
  payload: string;
}

export interface NotificationStatus {
  kind: Notification["kind"];
  to: string;
  state: "pending" | "sent" | "failed";
  attempts: number;
  error: string | null;
}

interface Entry extends Notification {
  id: number;
  runId: number;
  attempts: number;
  createdAt: number;
}

interface Head {
  id: number;
  target: string;
  dueAt: number;
}

const FIRST_RETRY = 2000;
const LONGEST_RETRY = 15 * 60_000;
const LONGEST_WAIT = 3_600_000;
const GIVE_UP_AFTER = 24 * 3_600_000;
const MAX_SENDING = 16;
const MAX_PENDING_PER_TARGET = 1000;

/**
 * Notifications in SQLite until they are sent, at least once. Each target gets one at a
 * time, so one that hangs holds up no other, and one that is down or busy gets only its oldest.
 */
export class Outbox {
  /** The id of a run whose notifications have moved on. */
  readonly changes = new Emitter<number>();
  readonly receipts: Receipts;
  readonly #sending = new Map<string, Promise<void>>();
  /** For each such target, the entry that the others wait behind. */
  readonly #held = new Map<string, number>();
  /** Outcomes that a full disk kept us from recording; sending again would duplicate them. */
  readonly #unrecorded = new Map<number, () => void>();
  #cancelTimer: (() => void) | undefined;
  #state: "new" | "started" | "stopping" | "stopped" = "new";

  constructor(
    private readonly database: Database,
    private readonly send: (notification: Notification) => Promise<unknown>,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    this.receipts = new Receipts(database);
  }

  start(): void {
    this.#state = "started";
    this.tryAgain();
  }

  /** Tries what is waiting at once: a restart, a reload or a test often follows mending the cause. */
  tryAgain(): void {
    this.#guarded(() => this.database.run("UPDATE outbox SET dueAt = 0 WHERE state = 'pending'"));
    this.#wakeIn(0);
  }

  /** Only writes, so it can be part of the caller's transaction. `runId` is 0 if it is about no run. */
  add(runId: number, { kind, label, target, payload }: Notification): void {
    const now = this.clock.now();
    this.database.run(
      `INSERT INTO outbox (runId, kind, label, state, attempts, createdAt, dueAt, target, payload)
       VALUES (?, ?, ?, 'pending', 0, ?, ?, ?, ?)`,
      ...[runId, kind, label, now, now, target, payload],
    );
    this.database.run(
      `UPDATE outbox SET state = 'failed', error = ?, target = NULL, payload = NULL WHERE id IN (
         SELECT id FROM outbox WHERE state = 'pending' AND target = ? ORDER BY id DESC LIMIT -1 OFFSET ?
       )`,
      `Dropped: ${MAX_PENDING_PER_TARGET} newer ones were waiting for the same recipient`,
      target,
      MAX_PENDING_PER_TARGET,
    );
    this.#wakeIn(0);
  }

  /** Only writes, likewise. */
  dropAll(why: string): void {
    this.database.run(
      "UPDATE outbox SET state = 'failed', error = ?, target = NULL, payload = NULL WHERE state = 'pending'",
      `Dropped: ${why}`,
    );
  }

  statusOf(runId: number): NotificationStatus[] {
    return this.statusesOf([runId]).get(runId) ?? [];
  }

  /** By run, of those that have any. */
  statusesOf(runIds: readonly number[]): Map<number, NotificationStatus[]> {
    const rows = this.database.all<NotificationStatus & { runId: number }>(
      `SELECT runId, kind, label AS "to", state, attempts, error FROM outbox
       WHERE runId IN (SELECT value FROM json_each(?)) ORDER BY id`,
      JSON.stringify(runIds),
    );
    const statuses = new Map<number, NotificationStatus[]>();
    for (const { runId, ...status } of rows) {
      statuses.set(runId, [...statuses.get(runId) ?? [], status]);
    }
    return statuses;
  }

  /** For each recipient. */
  oldestWaiting(): (Receipt & { since: number })[] {
    return this.database.all<Entry & { error: string | null }>(
      `SELECT kind, target, label, runId, error, min(createdAt) AS createdAt FROM outbox
       WHERE state = 'pending' GROUP BY target, label`,
    ).map(({ runId, error, createdAt, ...to }) => ({
      ...addresseeOf(to),
      runId,
      error,
      since: createdAt,
    }));
  }

  get depth(): number {
    return this.database.get<{ depth: number }>(
      "SELECT count(*) AS depth FROM outbox WHERE state = 'pending'",
    )?.depth ?? 0;
  }

  /** Gives what is due a moment to go out. The rest waits for the next start. */
  async stop(): Promise<void> {
    this.#cancelTimer?.();
    const wasStarted = this.#state === "started";
    this.#state = "stopping";
    if (wasStarted) this.#guarded(() => this.#sendDue());
    await waitAtMost(2000, Promise.all(this.#sending.values()), this.clock);
    this.#state = "stopped";
  }

  #wakeIn(milliseconds: number): void {
    if (this.#state !== "started") return;
    this.#cancelTimer?.();
    this.#cancelTimer = this.clock.after(milliseconds, () => this.#guarded(() => this.#sendDue()));
  }

  #guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.log.error("Cannot update the outbox", { cause: causeOf(error) });
      this.#wakeIn(FIRST_RETRY);
    }
  }

  #sendDue(): void {
    for (const [id, record] of this.#unrecorded) {
      record();
      this.#unrecorded.delete(id);
    }
    const now = this.clock.now();
    const heads = this.database.all<Head>(
      `SELECT id, target, min(dueAt) AS dueAt FROM outbox WHERE state = 'pending' GROUP BY target`,
    ).map((head) => this.#pending(this.#held.get(head.target)) ?? head).sort((a, b) =>
      a.dueAt - b.dueAt
    );
    for (const { id, target, dueAt } of heads) {
      if (this.#sending.size >= MAX_SENDING) return;
      if (this.#sending.has(target)) continue;
      // A wait longer than any we set means that the clock was put back.
      if (dueAt > now && dueAt - now <= LONGEST_WAIT) return this.#wakeIn(dueAt - now);
      const entry = this.database.get<Entry>("SELECT * FROM outbox WHERE id = ?", id);
      if (entry) this.#sending.set(target, this.#attempt(entry));
    }
  }

  #pending(id: number | undefined): Head | undefined {
    if (id === undefined) return undefined;
    return this.database.get(
      "SELECT id, target, dueAt FROM outbox WHERE id = ? AND state = 'pending'",
      id,
    );
  }

  async #attempt(entry: Entry): Promise<void> {
    const failure = await this.send(entry).then(
      () => undefined,
      (error: unknown) => error instanceof SendError ? error : new SendError(causeOf(error), false),
    );
    this.#sending.delete(entry.target);
    if (this.#state === "stopped") return;
    this.#unrecorded.set(entry.id, () => this.#record(entry, failure));
    this.#guarded(() => {
      this.#record(entry, failure);
      this.#unrecorded.delete(entry.id);
      this.#wakeIn(0);
    });
  }

  #record(
    { id, runId, kind, label, target, attempts, createdAt }: Entry,
    failure?: SendError,
  ): void {
    const now = this.clock.now();
    const again = failure?.temporary && now - createdAt < GIVE_UP_AFTER;
    const error = failure?.message ?? null;
    this.#held.delete(target);
    this.database.transaction(() => {
      const to = addresseeOf({ kind, target, label });
      this.receipts.note(to, runId, now, failure && { error: failure.message, isFinal: !again });
      if (again) {
        const { retryAfter = 0, ofThisMessage } = failure.details;
        const backOff = Math.min(FIRST_RETRY * 2 ** attempts, LONGEST_RETRY);
        const dueAt = now + Math.ceil(Math.min(Math.max(backOff, retryAfter), LONGEST_WAIT));
        if (retryAfter > 0 || !ofThisMessage) this.#held.set(target, id);
        this.database.run(
          "UPDATE outbox SET attempts = ?, dueAt = ?, error = ? WHERE id = ?",
          ...[attempts + 1, dueAt, error, id],
        );
      } else {
        this.database.run(
          "UPDATE outbox SET state = ?, attempts = ?, error = ?, target = NULL, payload = NULL WHERE id = ?",
          ...[failure ? "failed" : "sent", attempts + 1, error, id],
        );
        this.database.run(
          "DELETE FROM outbox WHERE id = ? AND NOT EXISTS (SELECT 1 FROM runs WHERE id = runId)",
          id,
        );
      }
    });
    const fields = { run: runId || undefined, kind, to: label, cause: error };
    if (!failure) this.log.info("Notification sent", fields);
    else this.log[again ? "warn" : "error"](`Notification ${again ? "delayed" : "failed"}`, fields);
    this.changes.emit(runId);
  }
}
