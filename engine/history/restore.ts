import type { Log } from "../base/log.ts";
import type { Database } from "../database.ts";
import type { Machine } from "../execution/machine.ts";
import { Fact } from "../fact.ts";
import type { History } from "./history.ts";
import { type ProgressFile, stageOf } from "./progress-file.ts";

/** The last time that the database was found to be an earlier copy. Times are epoch milliseconds. */
export interface Restore {
  era: string;
  at: number;
  /** The copy's last run. Whatever is unfinished up to it may have ended long ago. */
  lastId: number;
  /** Up to then a server had gone on, whose records are lost. */
  lostUntil: number;
  /** It came into another directory, so the original may still be in use, with its runs' processes. */
  isElsewhere?: boolean;
}

export interface RestoreContext extends Pick<Machine, "clock" | "bootIdentity"> {
  database: Database;
  history: History;
  progress: ProgressFile;
  /** The highest id that was ever given. */
  lastGivenId: number;
  /** The database's write-ahead log was there, as it is after a crash. */
  hadJournal: boolean;
  log: Log;
}

export const RESTORED = "the database was restored from an earlier copy";
const NEVER: Restore = { era: "", at: -1, lastId: 0, lostUntil: -1 };

/**
 * Finds out whether the database has just been restored, and stores that together with `alongside`.
 * It is stored, since the server may die before it has drawn all consequences.
 */
export function noticeRestore(context: RestoreContext, alongside: () => void): Restore {
  const { database, history, progress, clock, log } = context;
  const [boot, now] = [bootOf(context), clock.now()];
  const known = new Fact<Restore>(database, "restore");
  const { found, born } = progress;
  const stored = known.get();
  let restore = stored ?? NEVER;
  if (isEarlierCopy(context, stored, boot)) {
    const lostUntil = Math.min(found?.time ?? -1, now);
    const isElsewhere = found ? found.born !== born : stored !== undefined;
    restore = {
      era: crypto.randomUUID(),
      at: now,
      lastId: history.lastId(),
      lostUntil,
      isElsewhere,
    };
    database.transaction(() => {
      known.set(restore);
      alongside();
    });
    log.warn("The database is an earlier copy, so what it had unfinished is neither run nor told");
  }
  const last = found?.era === restore.era ? found.last : undefined;
  progress.write({ era: restore.era, born, boot, open: true, time: now, last });
  // Second, since from now on a missing progress file means that the database came alone.
  try {
    if (!stored && restore === NEVER) known.set(NEVER);
  } catch {
    // A full or locked database must still open, and the next start tries again.
  }
  return restore;
}

/** In doubt it is not, since a crash that is taken for a restore would tell nobody. */
function isEarlierCopy(
  { history, progress: { found, born }, lastGivenId, hadJournal }: RestoreContext,
  stored: Restore | undefined,
  boot: string,
): boolean {
  if (found === null) return false;
  // Format 3 had no progress file.
  if (!found) return stored !== undefined || (!hadJournal && lastGivenId > history.lastId());
  const wasCopiedInUse = found.open && found.born !== null && born !== null && found.born !== born;
  if (wasCopiedInUse) return true;
  // A power cut may undo the last commits, and leave the file ahead.
  if (found.open && hadJournal && found.boot !== boot) return false;
  if (found.era !== (stored ?? NEVER).era) return true;
  if (!found.last) return false;
  const run = history.get(found.last.id);
  return run ? stageOf(run) < found.last.stage : found.last.id > history.lastId();
}

function bootOf({ bootIdentity }: RestoreContext): string {
  try {
    return bootIdentity();
  } catch {
    return crypto.randomUUID();
  }
}
