import type { Database } from "../database.ts";
import type { Recipients } from "../header/fields.ts";
import { endsInFailure, type Run } from "../run.ts";

/** `outcome` is any end that is no failure: a success, or a cancel. */
export type NotifyEvent = "outcome" | "failure" | "recovery" | "missed" | "lapsed";

/** A little under a day, or a daily job that starts a moment earlier would be told every second day. */
const REMIND_AFTER_MILLISECONDS = 23 * 3_600_000;

/** Decides whether a run's final attempt is worth a notification, and remembers which scripts are known to fail. */
export class NotifyEvents {
  constructor(private readonly database: Database) {}

  /** Only writes, so it can be part of the caller's transaction. */
  eventOf(run: Run, { notifyWhen }: Recipients, now: number): NotifyEvent | undefined {
    if (run.missed) return "missed";
    const failed = endsInFailure(run);
    if (run.startedAt === null && !failed) return run.lapsed && "lapsed";
    if (notifyWhen === "Change") {
      return failed ? this.#failure(run.script, now) : this.#recovery(run);
    }
    const isSilent = run.state === "succeeded" && run.bytes.stdout + run.bytes.stderr === 0;
    return failed ? "failure" : notifyWhen === "Output" && isSilent ? undefined : "outcome";
  }

  /** As `History.rename`. */
  rename(from: string, to: string): () => void {
    this.database.run("UPDATE OR REPLACE alerts SET script = ? WHERE script = ?", to, from);
    return () => {};
  }

  #failure(script: string, now: number): NotifyEvent | undefined {
    const { toldAt = -Infinity } =
      this.database.get<{ toldAt: number }>("SELECT toldAt FROM alerts WHERE script = ?", script) ??
        {};
    if (Math.abs(now - toldAt) < REMIND_AFTER_MILLISECONDS) return undefined;
    this.database.run("INSERT OR REPLACE INTO alerts VALUES (?, ?)", script, now);
    return "failure";
  }

  #recovery({ script, state }: Run): NotifyEvent | undefined {
    const wasFailing = state === "succeeded" &&
      this.database.all("DELETE FROM alerts WHERE script = ? RETURNING 1", script).length > 0;
    return wasFailing ? "recovery" : undefined;
  }
}
