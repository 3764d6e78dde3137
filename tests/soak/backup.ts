import { DatabaseSync } from "node:sqlite";
import { temporaryDirectory } from "../support/machine.ts";
import { startServer, webact } from "../support/webact.ts";
import { readLedger } from "./ledger.ts";
import { FILES, printsOf } from "./scripts.ts";
import { filesWithSecrets } from "./secrets.ts";

/** Backs the busy server up, and serves the backup from other directories. Returns what is wrong. */
export async function tryBackup({ server }, observer) {
  using elsewhere = temporaryDirectory();
  const archive = elsewhere.at("backup.tar.gz");
  const ended = [...observer.finished.values()].slice(-40);
  const backup = await webact(["backup", "--config", server.configPath, archive]);
  if (backup.code !== 0) return [`The backup failed: ${backup.stderr}`];

  const wrong = [];
  let firstNewId;
  await using copy = await startServer({
    async prepare({ configPath, config, directory }) {
      const { stdout, stderr } = await webact(["restore", "--config", configPath, archive]);
      firstNewId = Number(/next run's id is (\d+)/.exec(stdout)?.[1]);
      if (!firstNewId) throw new Error(`The restore failed: ${stderr}`);
      using database = new DatabaseSync(`${config["data-dir"]}/.webact/webact.db`);
      const { integrity_check: verdict } = database.prepare("PRAGMA integrity_check").get();
      if (verdict !== "ok") wrong.push(`The database is damaged: ${verdict}`);
      wrong.push(...await filesWithSecrets([directory.path], { withPins: true }));
      const changed = Object.keys(FILES).filter((name) =>
        directory.read(`scripts/${name}`) !== FILES[name]
      );
      wrong.push(...changed.map((name) => `${name} has changed`));
    },
  });

  const isOld = ({ id }) => Number(id) < firstNewId;
  for (const { id } of ended) {
    const { json: run } = await copy.call(`runs/${id}`);
    // An outcome that a full disk or a lock had held back is not in the backup.
    if (run.state === "succeeded" && !run.parts && !run.truncated) {
      const { text } = await copy.call(`runs/${id}/stdout`);
      if (text !== printsOf(run, text)) wrong.push(`Run ${id} has lost its output`);
    } else if (!run.finishedAt) wrong.push(`Run ${id} is missing or unfinished`);
  }
  for (const state of ["queued", "running"]) {
    const { runs } = await copy.get(`runs?state=${state}`);
    wrong.push(...runs.filter(isOld).map(({ id }) => `Run ${id} is still ${state}`));
  }
  if ((await copy.runsync("quick")).text !== "ok\n") wrong.push("The copy runs nothing");
  const again = readLedger(copy).filter((line) => isOld(line) || line.call !== "-");
  return [...wrong, ...again.map(({ id, call }) => `The copy ran ${call} again, as run ${id}`)];
}
