import type { CalendarEvent } from "../calendar/event.ts";
import { nextOfAny } from "../calendar/next.ts";
import type { Clock } from "../clock.ts";
import type { Database } from "../database.ts";
import { causeOf } from "../errors.ts";
import type { Log } from "../log.ts";
import type { Catalog } from "../scripts/catalog.ts";
import { eventsOf, type Script } from "../scripts/script.ts";
import { advanced, corrected, firstMark, loadMarks, type Mark, storeMark } from "./marks.ts";

export interface SchedulerContext {
  catalog: Pick<Catalog, "list" | "get" | "changes" | "mayReturn">;
  submit(submission: { script: string; trigger: "schedule" | "catch-up" }): unknown;
  database: Database;
  clock: Clock;
  timeZone: string;
  log: Log;
}

interface Plan {
  events: CalendarEvent[];
  catchUp: boolean;
  mark: Mark;
  /** Infinity when it will never fire again. */
  due: number;
  /** `due` passed while no server was running. */
  missed: boolean;
  /** The script's file is gone or half written since then, and may come back. */
  awaySince?: number;
  /** `due` came and the run could not be started yet. */
  delayed?: boolean;
}

/** Timers do not see the clock jump or the machine sleep, so the wall clock is checked this often. */
const LOOK_EVERY = 1000;
/** A time that is reached later than this was missed, not merely delayed by a busy machine. */
const MAX_LATENESS = 30_000;
/** A schedule that is back this soon was only being rewritten, and keeps its due time. */
const REWRITE_WINDOW = 2000;

/** Submits scripts when their schedules are due. */
export class Scheduler {
  readonly #plans = new Map<string, Plan>();
  readonly #dropped = new Map<string, { plan: Plan; at: number }>();
  readonly #marks: Map<string, Mark>;
  readonly #stopListening: () => void;
  #cancelTimer: (() => void) | undefined;
  #earliest = Infinity;
  #lastLook: number;

  constructor(private readonly context: SchedulerContext) {
    this.#marks = loadMarks(context.database);
    this.#lastLook = context.clock.now();
    for (const script of context.catalog.list()) this.#plan(script.name, script);
    this.#stopListening = context.catalog.changes.listen(({ name, script }) => {
      this.#plan(name, script);
      this.#sleep();
    });
    this.#sleep();
  }

  nextRun(script: string): number | null {
    const { due = Infinity, awaySince } = this.#plans.get(script) ?? {};
    return due === Infinity || awaySince !== undefined ? null : due;
  }

  stop(): void {
    this.#stopListening();
    this.#cancelTimer?.();
  }

  #plan(name: string, script: Script | undefined): void {
    const now = this.context.clock.now();
    const events = script ? eventsOf(script) : [];
    const schedule = events.map((event) => event.normalized).join("\n");
    const catchUp = script?.header.catchUp ?? false;
    const stored = this.#marks.get(name);
    const current = this.#plans.get(name);

    if (!script || script.halfWritten) {
      if (current) current.awaySince ??= now;
      this.#earliest = now;
      return;
    }
    if (events.length === 0) {
      if (current) this.#dropped.set(name, { plan: current, at: now });
      return this.#forget(name);
    }

    const dropped = this.#dropped.get(name);
    this.#dropped.delete(name);
    let plan = current ?? (dropped && now - dropped.at < REWRITE_WINDOW ? dropped.plan : undefined);
    if (plan?.mark.schedule !== schedule) {
      // Times before now are owed only under the schedule that was in force when they passed.
      const owed = stored?.schedule === schedule;
      const known = corrected(stored ?? firstMark(schedule, now), now);
      const mark = owed ? known : advanced({ ...known, schedule }, known.handledUntil, now);
      const due = this.#next(events, mark.handledUntil);
      plan = { events, catchUp, mark, due, missed: due <= now };
    }
    plan.catchUp = catchUp;
    plan.awaySince = undefined;
    this.#plans.set(name, plan);
    this.#earliest = Math.min(this.#earliest, plan.due);
    if (plan.mark !== stored) this.#store(name, plan.mark);
  }

  #forget(name: string): void {
    const stored = this.#marks.get(name);
    this.#plans.delete(name);
    if (stored?.schedule) this.#store(name, { ...stored, schedule: "" });
  }

  #sleep(): void {
    const { clock } = this.context;
    this.#cancelTimer?.();
    const wait = Math.max(0, Math.min(LOOK_EVERY, this.#earliest - clock.now()));
    this.#cancelTimer = clock.after(wait, () => this.#look());
  }

  #look(): void {
    const now = this.context.clock.now();
    const setBack = now < this.#lastLook;
    this.#lastLook = now;
    if (setBack || now >= this.#earliest) {
      this.#earliest = Infinity;
      for (const [name, plan] of [...this.#plans]) {
        if (setBack) this.#moveMark(name, plan, corrected(plan.mark, now));
        if (plan.due <= now) this.#fire(name, plan, now);
        const { awaySince } = plan;
        if (awaySince !== undefined && !this.context.catalog.mayReturn(name, now - awaySince)) {
          this.#forget(name);
        }
        const waits = plan.due <= now || awaySince !== undefined;
        this.#earliest = Math.min(this.#earliest, waits ? now + LOOK_EVERY : plan.due);
      }
    }
    this.#sleep();
  }

  #fire(script: string, plan: Plan, now: number): void {
    // Looking at the file announces an edit that nothing has noticed yet, which replans.
    this.context.catalog.get(script);
    if (this.#plans.get(script) !== plan) return;

    const { due, events, catchUp, mark, delayed } = plan;
    if (plan.awaySince !== undefined) return void (plan.delayed = true);
    const missed = plan.missed || now - due > MAX_LATENESS;
    const onTime = !missed || (!plan.missed && this.#next(events, now - MAX_LATENESS) <= now);
    const next = advanced(mark, due, now);
    try {
      // The mark moves first: a crash here loses one run, where the other order would double it.
      storeMark(this.context.database, script, next);
      if (catchUp && (missed || delayed)) this.context.submit({ script, trigger: "catch-up" });
      else if (onTime) this.context.submit({ script, trigger: "schedule" });
    } catch (error) {
      // The time stays due, and is tried at each look until the database or the disk is back.
      if (!delayed) {
        this.context.log.error("Cannot start a scheduled run yet", {
          script,
          cause: causeOf(error),
        });
      }
      return void (plan.delayed = true);
    }
    if (missed) {
      const since = new Date(due).toISOString();
      this.context.log.warn("Scheduled times were missed", { script, since });
    }
    this.#marks.set(script, next);
    Object.assign(plan, {
      mark: next,
      due: this.#next(events, next.handledUntil),
      missed: false,
      delayed: false,
    });
  }

  #moveMark(script: string, plan: Plan, mark: Mark): void {
    if (mark === plan.mark) return;
    plan.mark = mark;
    plan.due = this.#next(plan.events, mark.handledUntil);
    this.#store(script, mark);
  }

  #next(events: CalendarEvent[], after: number): number {
    return nextOfAny(events, after, this.context.timeZone) ?? Infinity;
  }

  #store(script: string, mark: Mark): void {
    this.#marks.set(script, mark);
    try {
      storeMark(this.context.database, script, mark);
    } catch (error) {
      this.context.log.error("Cannot record a schedule's progress", {
        script,
        cause: causeOf(error),
      });
    }
  }
}
