import type { Database } from "../database.ts";

/** How far a script's schedule has been dealt with. Times are epoch milliseconds. */
export interface Mark {
  /** The expressions that it is about; empty while the script has none in force. */
  schedule: string;
  handledUntil: number;
  /** The last long stretch before `handledUntil` in which nothing ran. */
  leapFrom: number;
  leapTo: number;
}

const DAY = 86_400_000;

export function firstMark(schedule: string, now: number): Mark {
  return { schedule, handledUntil: now, leapFrom: 0, leapTo: now - DAY };
}

/** `missedSince` is the first due time that this step deals with. */
export function advanced(mark: Mark, missedSince: number, now: number): Mark {
  const leap = now - missedSince > DAY ? { leapFrom: mark.handledUntil, leapTo: now - DAY } : {};
  return { ...mark, ...leap, handledUntil: Math.max(mark.handledUntil, now) };
}

/**
 * A clock set back repeats nothing, so the mark normally stands. But a clock that had leapt
 * ahead by mistake returns to times that never ran, and must not silence the schedule for years.
 */
export function corrected(mark: Mark, now: number): Mark {
  return now >= mark.leapFrom && now < mark.leapTo
    ? { ...mark, handledUntil: now, leapTo: mark.leapFrom }
    : mark;
}

export function loadMarks(database: Database): Map<string, Mark> {
  const rows = database.all<Mark & { script: string }>("SELECT * FROM schedule_marks");
  return new Map(rows.map(({ script, ...mark }) => [script, mark]));
}

export function storeMark(database: Database, script: string, mark: Mark): void {
  database.run(
    "INSERT OR REPLACE INTO schedule_marks VALUES (?, ?, ?, ?, ?)",
    script,
    mark.schedule,
    mark.handledUntil,
    mark.leapFrom,
    mark.leapTo,
  );
}

export function renameMark(database: Database, from: string, to: string): void {
  database.run("DELETE FROM schedule_marks WHERE script = ?", to);
  database.run("UPDATE schedule_marks SET script = ? WHERE script = ?", to, from);
}
