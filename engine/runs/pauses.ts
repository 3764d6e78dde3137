import type { Clock } from "../base/clock.ts";
import { Emitter } from "../base/emitter.ts";
import { moveEntry } from "../base/maps.ts";
import type { Database } from "../database.ts";

/** Times are epoch milliseconds. */
export interface Pause {
  by: string | null;
  reason: string | null;
  since: number;
  /** Null is until someone resumes. */
  until: number | null;
}

/** In place of a script's name, which is never empty. */
export const ALL_SCRIPTS = "";

/** From, and up to but not including. */
type Span = [number, number];

interface Entry {
  /** The latest, unless it was resumed. */
  pause?: Pause;
  /** Those that were resumed or replaced. */
  past: Span[];
}

/** They matter only to times that the scheduler has yet to deal with, as while a script is away. */
const PAST_KEPT = 10;

/** Holds on automatic starts. Those that are over are remembered, so that their times are not taken for missed. */
export class Pauses {
  /** The script's name, or ALL_SCRIPTS. */
  readonly changes = new Emitter<string>();
  readonly #entries = new Map<string, Entry>();

  constructor(private readonly database: Database, private readonly clock: Clock) {
    const rows = database.all<{ script: string; record: string }>("SELECT * FROM pauses");
    for (const { script, record } of rows) {
      const { past = [], ...pause } = JSON.parse(record);
      this.#entries.set(script, { pause: "since" in pause ? pause : undefined, past });
    }
  }

  /** The script's own, or that of ALL_SCRIPTS, if it is in force. */
  get(script: string): Pause | undefined {
    const { pause } = this.#entries.get(script) ?? {};
    return pause && endOf(pause) > this.clock.now() ? pause : undefined;
  }

  /** The one that holds the script now. */
  holding(script: string): Pause | undefined {
    return this.get(script) ?? this.get(ALL_SCRIPTS);
  }

  countInForce(): number {
    return this.#entries.keys().reduce((count, script) => count + (this.get(script) ? 1 : 0), 0);
  }

  /** When what holds the script now will be over; 0 if nothing does. */
  heldUntil(script: string): number {
    return Math.max(endOf(this.get(script)), endOf(this.get(ALL_SCRIPTS)));
  }

  /** When the script's own pauses, or those of ALL_SCRIPTS, were or will be over; 0 without any. */
  latestEnd(script: string, believed: (pastEnd: number) => number): number {
    const entry = this.#entries.get(script);
    return entry ? Math.max(endOf(entry.pause), ...entry.past.map(([, to]) => believed(to))) : 0;
  }

  /** Whether the script was paused at a time that has come. */
  covers(script: string, time: number): boolean {
    return this.#spansOf(script).some(([from, to]) => from <= time && time < to);
  }

  /** What pauses leave of the time after `after` and up to `last`, as pairs of that kind. */
  spansOutside(script: string, after: number, last: number): [number, number][] {
    const outside: [number, number][] = [];
    for (const [from, to] of this.#spansOf(script).sort(([a], [b]) => a - b)) {
      outside.push([after, Math.min(from - 1, last)]);
      after = Math.max(after, to - 1);
    }
    outside.push([after, last]);
    return outside.filter(([after, last]) => after < last);
  }

  set(script: string, pause: Pause): void {
    this.#replace(script, pause);
  }

  resume(script: string): void {
    if (this.get(script)) this.#replace(script, undefined);
  }

  /** As `History.rename`. */
  rename(from: string, to: string): () => void {
    this.database.run("DELETE FROM pauses WHERE script = ?", to);
    this.database.run("UPDATE pauses SET script = ? WHERE script = ?", to, from);
    return () => moveEntry(this.#entries, from, to);
  }

  #replace(script: string, pause: Pause | undefined): void {
    const { pause: before, past: earlier = [] } = this.#entries.get(script) ?? {};
    const end = Math.min(endOf(before), this.clock.now());
    const ended: Span[] = before ? [[Math.min(before.since, end), end]] : [];
    const past = [...earlier, ...ended].slice(-PAST_KEPT);
    const record = JSON.stringify({ ...pause, past });
    this.database.run("INSERT OR REPLACE INTO pauses VALUES (?, ?)", script, record);
    this.database.afterCommit(() => {
      this.#entries.set(script, { pause, past });
      this.changes.emit(script);
    });
  }

  /** A clock that is set back neither lifts a pause, nor brings back one that was resumed. */
  #spansOf(script: string): Span[] {
    const now = this.clock.now();
    return [script, ALL_SCRIPTS].flatMap((name): Span[] => {
      const { pause, past = [] } = this.#entries.get(name) ?? {};
      const over = past.filter(([, to]) => to <= now);
      return pause ? [...over, [pause.since > now ? 0 : pause.since, endOf(pause)]] : over;
    });
  }
}

function endOf(pause: Pause | undefined): number {
  return pause ? pause.until ?? Infinity : 0;
}
