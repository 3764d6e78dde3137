import assert from "node:assert/strict";
import { testWith } from "../support/machine.ts";
import { becomes, until } from "../support/wait.ts";
import { form, gate, HANG, sh } from "../support/webact.ts";
import { startFleet } from "../support/workers.ts";

const failsOnce = '[ "$PLACE" != b ] || ! mkdir "$TEST_DIR/failed" 2>/dev/null';

testWith(["nats-server"], "RunOn: all", async (t) => {
  await using fleet = await startFleet({
    // The name of one is the label of another.
    labels: { c: ["web"], a: ["web", "c"], b: ["web"] },
    config: { history: { "keep-runs": 2, "keep-failures": 0 } },
    relayed: false,
    scripts: {
      update: sh(
        `cat "$2"; echo; ${gate()}; printf "on $PLACE"; ${failsOnce}`,
        "RunOn: all web",
        "Retry: 1",
        "RetryDelay: 0",
        "Lock: apt",
      ),
      after: sh('sort "$WEBACT_AFTER_STDOUT"', "After: update"),
      locked: sh("true", "Lock: apt"),
      rolling: sh(
        'echo "$PLACE"; [ "$PLACE" != a ] || { echo "no room" >&2; exit 3; }',
        "RunOn: all web at-once=1",
      ),
      hang: sh(`echo up; ${HANG}`, "RunOn: all web"),
    },
  });
  const { server, workers } = fleet;
  const partsOf = async (id) => {
    const parts = await Promise.all(
      (await server.get(`runs/${id}`)).parts.map((id) => server.get(`runs/${id}`)),
    );
    assert.ok(parts.every(({ partOf }) => partOf === id));
    return parts.map(({ worker, state, attempt }) => `${worker} ${state} ${attempt}`);
  };
  const tableOf = async (id) =>
    (await server.get(`runs/${id}/parts`)).groups.map(({ parts, state, stdout, stderr }) =>
      `${parts.map(({ worker }) => worker)} ${state} ${stdout}${stderr}`
    );
  const linesOf = async (id) =>
    (await server.get(`runs/${id}/stdout`)).split("\n").sort().join("|");

  await t.step("is one run, live and across a crash, whose parts retry by themselves", async () => {
    const id = await server.run("update", form(["file", "hi", "x"]));
    await becomes(() => linesOf(id), "|a: hi|b: hi|c: hi");
    const locked = await server.run("locked");
    await server.restart("SIGKILL");
    assert.equal((await server.get(`runs/${locked}`)).waitsFor, id);
    server.open();
    const { state, followers } = await server.finished(id);
    assert.deepEqual([state, followers.length], ["succeeded", 1]);
    assert.deepEqual(await partsOf(id), ["c succeeded 1", "a succeeded 1", "b succeeded 2"]);
    assert.equal(await linesOf(id), "|a: hi|a: on a|b: hi|b: hi|b: on b|b: on b|c: hi|c: on c");
    assert.equal((await server.get("scripts/update/output")).runCount, 1);
    assert.equal((await server.runs("update")).length, 1);
    const [group] = (await server.get(`runs/${id}/parts`)).groups.slice(-1);
    const { chain } = await server.get(`runs/${group.parts[0].id}?chain=true`);
    assert.deepEqual(chain.map(({ state }) => state), ["failed", "succeeded"]);
    assert.deepEqual((await server.get(`runs/${chain[0].id}?chain=true`)).chain, chain);
    await server.finished(locked);
  });

  await t.step(
    "rolls in the config's order, stops at a failure, and is pruned as one",
    async () => {
      const { status, text, headers } = await server.runsync("rolling");
      const id = headers.get("x-webact-run-id");
      assert.deepEqual([status, text], [500, "c: c\na: a\n"]);
      assert.deepEqual(await partsOf(id), ["c succeeded 1", "a failed 1", "b skipped 1"]);
      const { reason, parts } = await server.get(`runs/${id}`);
      assert.equal(reason, "Failed on 1 of 3 workers: a (exit code 3: no room). Not started on b");
      assert.deepEqual(await tableOf(id), [
        "a failed a\nno room\n",
        "b skipped ",
        "c succeeded c\n",
      ]);

      const on = (names) =>
        server.runsync("rolling", { method: "POST", headers: { "X-Webact-Workers": names } });
      assert.equal((await on("d")).status, 400);
      for (let count = 0; count < 2; count++) assert.equal((await on("b, c")).text, "c: c\nb: b\n");
      await until(async () => (await server.call(`runs/${parts[0]}`)).status === 404);
      const isOfPruned = (file) => [id, ...parts].includes(file.split(".")[0]);
      await becomes(() => server.directory.list("data/.webact/output").filter(isOfPruned), []);
      const kept = await server.runs("rolling");
      assert.deepEqual(await Promise.all(kept.map(async ({ id }) => (await partsOf(id)).length)), [
        2,
        2,
      ]);
    },
  );

  await t.step(
    "has a failed part for an offline worker, and a cancel reaches the others",
    async () => {
      await server.reload({ ...server.config, limits: { "worker-wait": "3s" } });
      await workers.b.stop();
      const id = await server.run("hang");
      await becomes(() => partsOf(id), ["c running 1", "a running 1", "b failed 1"]);
      await becomes(() => tableOf(id), ["b failed ", "c,a running up\n"]);
      const { running, queued } = await server.script("hang");
      assert.deepEqual([running, queued], [1, 0]);
      await server.cancel(id);
      assert.equal((await server.finished(id)).state, "cancelled");
      assert.deepEqual(await partsOf(id), ["c cancelled 1", "a cancelled 1", "b failed 1"]);
      await becomes(() => server.leftovers(), []);
    },
  );
});
