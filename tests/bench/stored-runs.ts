import { createHash } from "node:crypto";
import { DatabaseSync } from "node:sqlite";
import { MIGRATIONS } from "../../engine/migrations.ts";
import { cached, RELEASED_FORMAT } from "./release.ts";

export const LAST_RUN_AT = Date.UTC(2025, 0, 1);

/** Gives a server that has not started a history, in the format of its `side`. */
export async function storeRuns({ directory }, side, shape) {
  const recipe = JSON.stringify([shape, LAST_RUN_AT, RELEASED_FORMAT, String(writeRuns)]);
  const name = `runs-${createHash("sha256").update(recipe).digest("hex").slice(0, 12)}.db`;
  const path = directory.at("data/.webact/webact.db");
  Deno.mkdirSync(directory.at("data/.webact"), { recursive: true });
  await Deno.copyFile(await cached(name, (path) => writeRuns(path, shape)), path);
  using database = new DatabaseSync(path);
  // The server would first keep a copy of it all.
  if (side !== "release") {
    const migrations = MIGRATIONS.slice(RELEASED_FORMAT).join(";");
    database.exec(`BEGIN; ${migrations}; PRAGMA user_version = ${MIGRATIONS.length}; COMMIT`);
  }
  // Otherwise the disk is still busy with it during the rounds.
  using file = Deno.openSync(path, { write: true });
  await file.sync();
}

/**
 * As the release stores them: runs of `job-0` and on, a minute apart, each with a parameter.
 * With `searchable`, each is indexed as if it had printed ten lines.
 */
function writeRuns(path, { scripts, runs, searchable }) {
  using database = new DatabaseSync(path);
  database.exec(`
    PRAGMA journal_mode = OFF;
    PRAGMA user_version = ${RELEASED_FORMAT};
    BEGIN; ${MIGRATIONS.slice(0, RELEASED_FORMAT).join(";")}`);
  const addRun = database.prepare(
    "INSERT INTO runs VALUES (?, ?, 'succeeded', 0, ?, ?, 'http', ?)",
  );
  const addText = database.prepare("INSERT INTO search (rowid, text) VALUES (?, ?)");
  const addSummary = database.prepare("INSERT INTO summaries VALUES (?, ?)");
  for (let index = 0; index < runs; index++) {
    const [id, script, user] = [index + 1, `job-${index % scripts}`, `user-${index % 1000}`];
    const time = LAST_RUN_AT - (runs - id) * 60_000;
    const outcome = { state: "succeeded", returnCode: 0, startedAt: time, runningTime: 1 };
    const record = {
      ...{ script, user, trigger: "http", attempt: 1, createdAt: time, finishedAt: time },
      ...{ ...outcome, signal: null, badInput: false, reason: null, truncated: [] },
      bytes: { stdout: 0, stderr: 0 },
      params: { values: { tag: `v${index}.0` }, omitted: [], extra: 0 },
    };
    addRun.run(id, script, JSON.stringify(record), time, user);
    if (searchable) {
      const line = (_, number) => `copied file ${index * number} to the archive`;
      addText.run(id, [`tag=v${index}.0`, ...Array.from({ length: 10 }, line)].join("\n"));
    }
    if (index >= runs - scripts) {
      const totals = { runCount: 1, runSuccess: 1, recent: ["succeeded"], durations: [1] };
      const summary = { ...totals, last: { id, ...outcome }, lastSuccessAt: time };
      addSummary.run(script, JSON.stringify(summary));
    }
  }
  database.exec("COMMIT");
}
