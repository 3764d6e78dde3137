import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { causeOf } from "../../engine/base/errors.ts";
import { removeIfPresent, statOf } from "../../engine/base/files.ts";
import { BEFORE_UPGRADE } from "../../engine/database.ts";
import { progressOfCopy } from "../../engine/history/progress-file.ts";
import { lastGivenId } from "../../engine/history/run-ids.ts";
import { VERSION } from "../../server/build.ts";
import { ownerOf } from "./accounts.ts";
import {
  DATABASE,
  FORMAT,
  LAST_RUN_ID,
  MANIFEST,
  type Manifest,
  OUTPUT,
  PRIVATE,
  PROGRESS_FILE,
  runIdOf,
} from "./format.ts";
import { bootOf, column, disownProcesses, factOf, readHistory, UNFINISHED } from "./history.ts";
import { isWithin, type Places, realPathOf } from "./places.ts";
import type { Entry } from "./tar.ts";
import type { Walker } from "./walker.ts";

/** The files would have one name, and the history the other. */
export class RenamedMeanwhile extends Error {
  constructor() {
    super("a script was renamed meanwhile; try again");
  }
}

/** In `.webact`: made anew, copied apart, or of no use to a restored server. */
const NOT_AS_FILES = /^(webact\.db(-\w+)?|output|inputs|lock|witness|last-run-id)$/;

/**
 * The entries of a backup. The output of finished runs never changes, and goes first. The database
 * is copied late, so that it has no run that was pruned before its output was reached.
 */
export function* collect(places: Places, walker: Walker, scratch: string): Generator<Entry> {
  const privateDir = join(places.data, ".webact");
  const live = join(privateDir, "webact.db");
  const outputDir = realPathOf(join(privateDir, "output"));
  const output = (isWanted: (id: number) => boolean): Iterable<Entry> =>
    statOf(outputDir)
      ? walker.children(outputDir, OUTPUT, (name) => isWanted(runIdOf(name) ?? NaN))
      : [];
  const renames = (database: DatabaseSync): string =>
    `${factOf(database, "last rename")} ${statOf(join(privateDir, "renaming"))?.mtime?.getTime()}`;

  const user = ownerOf(privateDir);
  const manifest: Manifest = {
    format: FORMAT,
    version: VERSION,
    createdAt: new Date().toISOString(),
    user,
  };
  const made = (name: string, text: string): Entry => {
    const bytes = new TextEncoder().encode(text);
    const { uid, gid } = user;
    return { header: { name, size: bytes.length, mode: 0o600, uid, gid }, content: [bytes] };
  };
  const { last, unfinished } = readHistory(live, (database) => ({
    // In this order, a run that is made between the two counts as unfinished.
    last: lastIdOf(database),
    unfinished: new Set(column<number>(database, `SELECT id FROM runs WHERE ${UNFINISHED}`)),
  }));
  yield made(MANIFEST, JSON.stringify(manifest));
  yield walker.directory(places.data, "data");
  yield walker.directory(privateDir, PRIVATE);
  if (statOf(outputDir)) yield walker.directory(outputDir, OUTPUT);
  yield* output((id) => id <= last && !unfinished.has(id));

  const renamesBefore = readHistory(live, renames);
  yield walker.directory(places.scripts, "scripts");
  yield* walker.children(places.scripts, "scripts");
  yield* stateOf(places, walker, live);
  yield* walker.children(
    privateDir,
    PRIVATE,
    (name) => !NOT_AS_FILES.test(name) && !name.startsWith(BEFORE_UPGRADE),
  );

  const [path, time] = [join(scratch, "webact.db"), Date.now()];
  copyHistory(live, path);
  using copy = new DatabaseSync(path);
  if (renames(copy) !== renamesBefore) throw new RenamedMeanwhile();
  const late = new Set([
    ...unfinished,
    ...column<number>(copy, `SELECT id FROM runs WHERE id > ${last}`),
  ]);
  yield* output((id) => late.has(id));
  dropPruned(late, live, copy);
  disownProcesses(copy);

  for (const entry of walker.file(path, DATABASE)) {
    yield { ...entry, header: { ...entry.header, uid: user.uid, gid: user.gid } };
  }
  yield made(PROGRESS_FILE, progressOfCopy(time, bootOf(copy)));
  yield made(LAST_RUN_ID, `${Math.max(lastGivenId(privateDir, outputDir), lastIdOf(copy))}\n`);
}

function lastIdOf(database: DatabaseSync): number {
  return column<number | null>(database, "SELECT max(id) FROM runs")[0] ?? 0;
}

/** Where data-dir is also tmp-dir, it may be /tmp, and only what is named after a script is ours. */
function* stateOf(places: Places, walker: Walker, live: string): Generator<Entry> {
  const { data, scripts, tmp, config = "" } = places;
  const known = new Set(readHistory(live, (db) => column(db, "SELECT script FROM summaries")));
  const foreign: string[] = [];
  yield* walker.children(data, "data", (name) => {
    const path = join(data, name);
    if (name === ".webact" || path === config) return false;
    const isOurs = data === tmp
      ? !name.startsWith(".") && (known.has(name) || statOf(join(scripts, name))?.isFile === true)
      : !name.startsWith(".");
    if (!isOurs && !isWithin(scripts, path) && path !== tmp) foreign.push(name);
    return isOurs;
  });
  if (foreign.length > 0) {
    const more = foreign.length > 10 ? ` and ${foreign.length - 10} more` : "";
    const names = foreign.sort().slice(0, 10).join(", ");
    walker.leaveOut(`${names}${more} in ${data}`, "no script's state");
  }
}

function copyHistory(live: string, path: string): void {
  try {
    readHistory(live, (database) => {
      removeIfPresent(path);
      database.prepare("VACUUM INTO ?").run(path);
    });
  } catch (error) {
    throw new Error(`the history cannot be copied to ${path}: ${causeOf(error)}`);
  }
}

/** Those of `ids` that the server has pruned since the copy, whose output may have been missed. */
function dropPruned(ids: Set<number>, live: string, copy: DatabaseSync): void {
  const pruned = readHistory(live, (database) => {
    const find = database.prepare("SELECT 1 FROM runs WHERE id = ?");
    return [...ids].filter((id) => !find.get(id));
  });
  copy.prepare(
    `DELETE FROM runs WHERE id IN (SELECT value FROM json_each(?)) AND NOT ${UNFINISHED}
       AND id NOT IN (SELECT record ->> '$.last.id' FROM summaries)`,
  ).run(JSON.stringify(pruned));
}
