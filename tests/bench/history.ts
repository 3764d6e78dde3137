import { Database } from "../../engine/database.ts";
import { History } from "../../engine/history/history.ts";
import { newRun } from "../../engine/history/run.ts";
import { sh, startServer } from "../support/webact.ts";
import { median, repeat, report } from "./measure.ts";

/** Runs of `job-0` and on, a minute apart, each with a parameter and indexed as if it had printed ten lines. */
export function storeRuns({ directory }, scripts, count) {
  Deno.mkdirSync(directory.at("data/.webact"), { recursive: true });
  const database = new Database(directory.at("data/.webact/webact.db"));
  const history = new History(database);
  for (let index = 0; index < count; index++) {
    const time = Date.now() - (count - index) * 60_000;
    const run = newRun({
      script: `job-${index % scripts}`,
      trigger: "http",
      user: `user-${index % 1000}`,
      state: "succeeded",
      returnCode: 0,
      ...{ createdAt: time, startedAt: time, finishedAt: time, runningTime: 1 },
      params: { values: { tag: `v${index}.0` }, omitted: [], extra: 0 },
    });
    const lines = Array.from(
      { length: 10 },
      (_, line) => `copied file ${index * line} to the archive`,
    );
    history.insert(run);
    history.finish(
      run,
      () =>
        database.run(
          "INSERT INTO search (rowid, text) VALUES (?, ?)",
          run.id,
          [`tag=v${index}.0`, ...lines].join("\n"),
        ),
    );
  }
  database.close();
}

export async function search() {
  const COUNT = 100_000;
  await using server = await startServer({
    scripts: { "job-0": sh("") },
    config: { history: { "keep-runs": COUNT } },
    prepare: (server) => storeRuns(server, 100, COUNT),
  });
  for (
    const [query, found] of [
      ["q=v7.0", 1],
      ["q=the archive", 50],
      ["q=zq", 0],
      ["q=the archive&user=nobody", 0],
      ["user=nobody", 0],
      ["trigger=retry", 0],
      ["until=69d", 50],
    ]
  ) {
    const time = median(
      await repeat(5, async () => {
        const began = performance.now();
        const { runs } = await server.get(`runs?${query}`);
        if (runs.length !== found) throw new Error(`${query} found ${runs.length}`);
        return performance.now() - began;
      }),
    );
    report(`Finding ${query} among 100,000 runs`, `${time.toFixed(0)} ms`, time <= 200);
  }
}
