import assert from "node:assert/strict";
import { until } from "../support/wait.ts";
import { gate, json, sh, startServer } from "../support/webact.ts";

Deno.test("the list shows each change as soon as the script's own route does", async () => {
  await using server = await startServer({
    scripts: { job: sh(gate(), "Schedule: 2099-01-01", "Secret: PG=db") },
    config: { secrets: { db: "a long password" } },
  });
  let name = "job";
  /** Waits on the script's own route, and then gives the list one try. */
  async function listsAtOnce(holds) {
    const own = await until(async () => {
      const { script, output } = await server.get(`scripts/${name}`);
      return holds(script, output) && { script, output };
    });
    const [listed, ...others] = await server.get("scripts");
    for (const { script } of [own, listed]) script.executing &&= 1;
    assert.deepEqual([listed, others], [own, []]);
  }
  await listsAtOnce(({ nextRun }) => nextRun);

  await server.run(name);
  await listsAtOnce(({ running }) => running === 1);
  server.open();
  await listsAtOnce(({ running }, output) => running === 0 && output?.runCount === 1);

  await server.get("scripts/job/pause", json({}));
  await listsAtOnce(({ paused, nextRun }) => paused && !nextRun);
  await server.get("scripts/job/pause", json({ until: "2s" }));
  await server.get("scripts");
  await listsAtOnce(({ paused }) => !paused);

  await server.reload({});
  await listsAtOnce(({ problems }) => problems.length > 0);

  await server.get("scripts/job/rename", json({ name: name = "task" }));
  await listsAtOnce((_, output) => output.runCount === 1);
  server.write(name, sh("", "Title: Edited"));
  await listsAtOnce(({ title, nextRun }) => title === "Edited" && !nextRun);
});
