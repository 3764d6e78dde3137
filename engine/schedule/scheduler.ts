import type { Clock } from "../base/clock.ts";
import { causeOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { moveEntry } from "../base/maps.ts";
import type { Database } from "../database.ts";
import type { Pauses } from "../runs/pauses.ts";
import type { Runner } from "../runs/runner.ts";
import type { Catalog } from "../scripts/catalog.ts";
import { eventsOf, type Script } from "../scripts/script.ts";
import { type Circumstances, decide } from "./decision.ts";
import { corrected, loadMarks, type Mark, renameMark, storeMark } from "./marks.ts";
import { type Plan, planOf, slotsOf, startOf, withMark } from "./plan.ts";

export interface SchedulerContext {
  catalog: Pick<Catalog, "list" | "get" | "changes" | "mayReturn">;
  runner: Pick<Runner, "transaction" | "submit" | "skips">;
  pauses: Circumstances["pauses"] & Pick<Pauses, "heldUntil">;
  restore: Circumstances["restore"];
  database: Database;
  clock: Clock;
  timeZone: string;
  log: Log;
}

interface Entry extends Pick<Circumstances, "takenOnAt" | "obstacle"> {
  plan: Plan;
  /** The script no longer has the schedule, but may be in the middle of being written. */
  lapse?: { since: number; kind: keyof typeof LAPSES };
}

const LAPSES = {
  missing: "The script was deleted",
  disabled: "The script was disabled",
  unscheduled: "The script lost its Schedule",
};
/** While a schedule has lapsed, or its run cannot be recorded. */
const LOOK_AGAIN = 1000;
/** A schedule that is back this soon was only being rewritten, and keeps its due time. */
const REWRITE_WINDOW = 2000;

/** Keeps a plan for each scheduled script, and applies what `decide` says when one is due. */
export class Scheduler {
  readonly #entries = new Map<string, Entry>();
  /** As they are in the database. */
  readonly #marks: Map<string, Mark>;
  #stopListening: (() => void) | undefined;
  #cancelTimer: (() => void) | undefined;

  constructor(private readonly context: SchedulerContext) {
    this.#marks = loadMarks(context.database);
  }

  start(): void {
    const { catalog } = this.context;
    for (const script of catalog.list()) this.#note(script.name, script);
    this.#stopListening = catalog.changes.listen(({ name, script }) => {
      this.#note(name, script);
      if (this.#entries.has(name)) this.#sleepUntil(-Infinity);
    });
    this.#sleepUntil(-Infinity);
  }

  /** Also of scripts that are away. */
  hasSchedules(): boolean {
    return this.#marks.values().some(({ schedule }) => schedule !== "");
  }

  nextRun(script: string): number | null {
    return this.upcoming(script, 1)[0] ?? null;
  }

  /** The script's next starts, of times up to `last`, without those that a pause holds. */
  upcoming(script: string, count: number, last = Number.MAX_VALUE): number[] {
    const { plan, lapse } = this.#entries.get(script) ?? {};
    if (!plan || lapse) return [];
    const held = this.context.pauses.heldUntil(script);
    const { due, mark: { delayed } } = plan;
    const starts = delayed && delayed.start >= held ? [delayed.start] : [];
    if (Math.max(due, held) > last || starts.length === count) return starts;
    if (count === 1 && held <= due) return [startOf(plan, due)];
    const slots = slotsOf(plan, Math.max(due, held) - 1, last, count - starts.length);
    return [...starts, ...slots.map(({ start }) => start)];
  }

  /** As `History.rename`. */
  rename(from: string, to: string): () => void {
    renameMark(this.context.database, from, to);
    return () => {
      moveEntry(this.#marks, from, to);
      moveEntry(this.#entries, from, to);
      const entry = this.#entries.get(to);
      if (entry) entry.plan = { ...entry.plan, script: to };
    };
  }

  stop(): void {
    this.#stopListening?.();
    this.#cancelTimer?.();
  }

  /** Writes nothing, since the catalog may announce a change within someone's transaction. */
  #note(name: string, script: Script | undefined): void {
    const { clock, timeZone } = this.context;
    const now = clock.now();
    const entry = this.#entries.get(name);
    const mark = entry?.plan.mark ?? this.#marks.get(name);
    const isThere = script !== undefined && !script.halfWritten;
    if (isThere && eventsOf(script).length > 0) {
      const plan = planOf(script, mark, timeZone, now);
      if (entry) Object.assign(entry, { plan, lapse: undefined });
      else this.#entries.set(name, { plan, takenOnAt: now });
      return;
    }
    const kind = !isThere ? "missing" : script.header.enabled ? "unscheduled" : "disabled";
    if (entry) entry.lapse = { since: entry.lapse?.since ?? clock.elapsed(), kind };
    else if (isThere && mark?.schedule) {
      const plan = { ...planOf(script, mark, timeZone, now), mark };
      this.#entries.set(name, { plan, lapse: { since: -Infinity, kind } });
    }
  }

  #sleepUntil(instant: number): void {
    this.#cancelTimer?.();
    this.#cancelTimer = this.context.clock.at(instant, () => this.#look());
  }

  #look(): void {
    const { clock, log } = this.context;
    const now = clock.now();
    const pending = this.#entries.entries().filter(([script, entry]) =>
      !this.#isAtRest(script, entry, now)
    );
    for (const [script, entry] of [...pending]) {
      try {
        this.#attend(script, entry, now);
      } catch (error) {
        // The time stays due, and is tried at each look until the database or the disk is back.
        const cause = causeOf(error);
        if (!entry.obstacle) log.error("Cannot start a scheduled run yet", { script, cause });
        entry.obstacle = `no run could be recorded (${cause})`;
      }
    }
    this.#sleepUntil(
      this.#entries.entries().reduce((earliest, [script, entry]) => {
        const { plan, lapse, obstacle } = entry;
        const next = plan.mark === this.#marks.get(script) ? attentionAt(plan) : now;
        return Math.min(earliest, lapse || obstacle ? now + LOOK_AGAIN : next);
      }, Infinity),
    );
  }

  /** Whether `#attend` has nothing to do, as for most scripts at most looks. */
  #isAtRest(script: string, { plan, lapse, obstacle, takenOnAt }: Entry, now: number): boolean {
    return !lapse && !obstacle && takenOnAt === undefined && attentionAt(plan) > now &&
      corrected(plan.mark, now) === plan.mark && plan.mark === this.#marks.get(script);
  }

  #attend(script: string, entry: Entry, now: number): void {
    const { catalog, runner, pauses, restore } = this.context;
    const mark = corrected(entry.plan.mark, now);
    if (mark !== entry.plan.mark) entry.plan = withMark(entry.plan, mark);
    // Looking at the file announces an edit that nothing has noticed yet.
    if (attentionAt(entry.plan) <= now) catalog.get(script);
    if (entry.lapse) return this.#attendLapse(script, entry, entry.lapse, now);

    const { plan } = entry;
    const isInherited = plan.mark.delayed && entry.takenOnAt !== undefined;
    const { gap, trigger, mark: next } = attentionAt(plan) <= now || isInherited
      ? decide(plan, { ...entry, now, pauses, restore })
      : { mark: plan.mark };
    this.#commit(script, next, () => {
      if (gap) runner.skips.noteMissed(gap);
      if (trigger) runner.submit({ script, trigger });
    });
    // Submitting looks at the file too, which may have given a new schedule.
    const { schedule } = entry.plan.mark;
    if (next !== plan.mark) {
      entry.plan = withMark(entry.plan, schedule === next.schedule ? next : { ...next, schedule });
    }
    Object.assign(entry, { takenOnAt: undefined, obstacle: undefined });
  }

  #attendLapse(script: string, entry: Entry, lapse: Required<Entry>["lapse"], now: number): void {
    const { catalog, runner, clock } = this.context;
    const { mark } = entry.plan;
    const lasted = clock.elapsed() - lapse.since;
    if (lapse.kind === "missing" && catalog.mayReturn(script, lasted)) {
      if (attentionAt(entry.plan) <= now) entry.obstacle = "the script or script-dir was away";
    } else if (lapse.kind === "missing" || lasted >= REWRITE_WINDOW) {
      this.#commit(script, { ...mark, schedule: "", delayed: undefined }, () => {
        if (mark.delayed) {
          runner.skips.noteDropped(script, `${LAPSES[lapse.kind]} during its RandomDelay`);
        }
      });
      this.#entries.delete(script);
    }
  }

  /** The mark and what it stands for are one commit, so a crash neither loses nor doubles a run. */
  #commit(script: string, mark: Mark, record: () => void): void {
    if (mark === this.#marks.get(script)) return;
    this.context.runner.transaction(() => {
      storeMark(this.context.database, script, mark);
      record();
    });
    this.#marks.set(script, mark);
  }
}

function attentionAt({ mark, due }: Plan): number {
  return Math.min(mark.delayed?.start ?? Infinity, due);
}
