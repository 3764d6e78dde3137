import { statfsSync } from "node:fs";
import { hasDescriptors, statOf } from "../../base/files.ts";
import { formatSize } from "../../base/units.ts";
import type { Sources } from "../check.ts";
import type { Concern } from "../item.ts";

const MIB = 1024 * 1024;
const LOCKED =
  "The history database is locked by another process, so nothing runs. End that process";
const NO_DESCRIPTORS =
  "The server has too many open files, so runs fail. Raise its limit, or lower limits.running";

export function findServerFaults(sources: Sources): Concern[] {
  const fault = sources.fault();
  const found: Record<string, Concern | undefined> = {
    "health": fault === undefined
      ? undefined
      : { message: `${fault}. Runs fail until that is mended` },
    "room": fault === undefined ? littleRoom(sources.dataDir) : undefined,
    "locked": sources.database.isLocked() ? { message: LOCKED } : undefined,
    "descriptors": hasDescriptors() ? undefined : { message: NO_DESCRIPTORS },
    "script-dir": scriptsAway(sources),
    ...Object.fromEntries(sources.reports),
  };
  return Object.entries(found).flatMap(([subject, concern]) =>
    concern ? { ...concern, subject } : []
  );
}

function littleRoom(dataDir: string): Concern | undefined {
  if (!statOf(dataDir)) return undefined;
  const { bavail, bsize, blocks } = statfsSync(dataDir);
  const enough = Math.min(Math.max(blocks * bsize / 10, 32 * MIB), 2048 * MIB);
  if (blocks === 0 || bavail * bsize >= enough) return undefined;
  const left = formatSize(bavail * bsize);
  return {
    message: `The disk of data-dir has only ${left} left. Make room, or lower history.max-size`,
  };
}

/** With no scripts there would be no other item either. */
function scriptsAway({ catalog, scheduler }: Sources): Concern | undefined {
  if (catalog.list().length > 0) return undefined;
  if (statOf(catalog.directory) && !scheduler.hasSchedules()) return undefined;
  return {
    message: "script-dir is missing or has lost its scripts, so nothing runs. Bring it back",
  };
}
