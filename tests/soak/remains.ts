import { readdirSync } from "node:fs";
import { outputOf } from "../support/machine.ts";
import { SCRIPTS } from "./scripts.ts";
import { KEEP_RUNS } from "./site.ts";

/** What is left, once all runs are over, that should not be. */
export async function findRemains({ server, workers }) {
  const filesIn = (path) => readdirSync(path).map((name) => `${path}/${name} is left`);
  const remains = [
    ...server.leftovers().map((name) => `${name} is left on the server`),
    ...Object.values(workers).flatMap(({ disk }) =>
      ["tmp", "data/.webact/spool"].flatMap((path) => filesIn(`${disk}/${path}`))
    ),
  ];

  const kept = new Set();
  for (const script of Object.keys(SCRIPTS)) {
    const runs = await server.runs(script);
    for (const { id } of runs) kept.add(id);
    if (runs.length > 2 * KEEP_RUNS) remains.push(`${script} has ${runs.length} runs`);
  }
  const outputs = readdirSync(`${server.config["data-dir"]}/.webact/output`);
  for (const id of new Set(outputs.map((name) => String(parseInt(name)))).difference(kept)) {
    const { status } = await server.call(`runs/${id}`);
    if (status !== 200) remains.push(`The output of run ${id} has outlived it`);
  }

  // Only those of this soak's scripts, which have its directory in their environment.
  const mark = `TEST_DIR=${server.directory.path}\0`;
  for (const line of (await outputOf(["ps", "-A", "-o", "pid=,args="])).split("\n")) {
    const environment = await Deno.readTextFile(`/proc/${parseInt(line)}/environ`).catch(() => "");
    if (environment.includes(mark)) remains.push(`The process ${line.trim()} is left`);
  }

  const { items } = await server.get("attention");
  const stale = items.filter(({ kind }) => !["failing", "missed"].includes(kind));
  return [...remains, ...stale.map(({ message }) => `Still listed: ${message}`)];
}
