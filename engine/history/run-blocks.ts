import type { Database } from "../database.ts";
import type { RunFilter } from "./run-filter.ts";

/** Ids; `before` is excluded. */
export interface IdRange {
  from: number;
  before: number;
}

/** As in the triggers that keep `run_blocks`. */
const BLOCK_IDS = 1000;
const HAS_THE_TIME = "latest >= ?1 AND earliest < ?2";

/**
 * The newest range of ids below `before` that may hold runs of the filter's time. There can be
 * several, since ids are not in the order of time where a clock was set back or a result imported.
 */
export function nextRange(
  database: Database,
  { since = -Infinity, until = Infinity }: RunFilter,
  before: number,
): IdRange | undefined {
  if (before <= 1) return undefined;
  if (since === -Infinity && until === Infinity) return { from: 1, before };
  const lastBlock = (condition: string, below: number): number | undefined =>
    database.get<{ block: number }>(
      `SELECT block FROM run_blocks WHERE ${condition} AND block < ?3 ORDER BY block DESC LIMIT 1`,
      ...[since, until, below],
    )?.block;
  const newest = lastBlock(HAS_THE_TIME, Math.ceil(before / BLOCK_IDS));
  if (newest === undefined) return undefined;
  const oldest = (lastBlock(`NOT (${HAS_THE_TIME})`, newest) ?? -1) + 1;
  return { from: oldest * BLOCK_IDS, before: Math.min(before, (newest + 1) * BLOCK_IDS) };
}
