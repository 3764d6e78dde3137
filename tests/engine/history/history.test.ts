import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import { Database } from "../../../engine/database.ts";
import { History } from "../../../engine/history/history.ts";
import { Retention } from "../../../engine/history/retention.ts";
import { passes } from "../../../engine/history/run-filter.ts";
import { MIGRATIONS } from "../../../engine/migrations.ts";
import { OutputFiles } from "../../../engine/output/output.ts";
import { ResultWriter } from "../../../engine/output/results.ts";
import { newRun } from "../../../engine/run.ts";
import { temporaryDirectory } from "../../support/machine.ts";
import { until } from "../../support/wait.ts";

const oneOf = (...values) => fc.constantFrom(...values);
const STATES = ["succeeded", "failed", "queued"];

Deno.test("history: a filter finds the same runs however far apart their ids are", async () => {
  // In no order, as after a clock was set back, and further apart than a block's times are rounded.
  const times = fc.nat(9).map((step) => step * 300_000);
  const stored = fc.record({
    gap: oneOf(0, 0, 998, 999, 19_998, 19_999, 20_000, 79_999, 5_000_000),
    script: oneOf("a", "b"),
    state: oneOf(...STATES),
    trigger: oneOf("http", "schedule"),
    user: oneOf("ci", null),
    createdAt: times,
    text: oneOf("needle", "hay"),
  });
  const limit = fc.integer({ min: 1, max: 30 });
  const conditions = {
    scripts: oneOf(["a"], ["a", "b"], []),
    state: oneOf(...STATES),
    trigger: oneOf("http"),
    user: oneOf("ci"),
    since: times,
    until: times,
    before: fc.nat(6_000_000),
    q: oneOf("needle", "ne"),
  };
  // One condition alone takes a way of its own.
  const filters = fc.oneof(
    fc.record({ limit, ...conditions }, { requiredKeys: ["limit"] }),
    fc.oneof(
      ...Object.entries(conditions).map(([key, value]) => fc.record({ limit, [key]: value })),
    ),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(stored, { minLength: 20 }), filters, async (rows, filter) => {
      const database = new Database(":memory:");
      const ids = { last: 0, note: (id) => ids.last = id };
      const history = new History(database, ids);
      const wanted = rows.flatMap(({ gap, text, ...fields }) => {
        const run = newRun(fields);
        ids.last += gap;
        history.insert(run);
        database.run("INSERT INTO search (rowid, text) VALUES (?, ?)", run.id, text);
        return passes(run, filter) && text.includes(filter.q ?? "") ? run.id : [];
      });
      const found = (await history.list(filter)).map(({ id }) => id);
      database.close();
      assert.deepEqual(found, wanted.reverse().slice(0, filter.limit));
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("history: a time filter outlasts an upgrade and pruning", async () => {
  using directory = temporaryDirectory();
  const old = new DatabaseSync(directory.at("webact.db"));
  old.exec(`${MIGRATIONS.slice(0, 4).join(";")}; PRAGMA user_version = 4`);
  for (const [id, createdAt] of [[1, 50], [999, 10], [1000, 90], [2500, 20]]) {
    old.exec(`INSERT INTO runs (id, script, state, outputBytes, createdAt, record)
              VALUES (${id}, 'a', 'failed', 0, ${createdAt}, '{}')`);
  }
  old.close();
  const database = new Database(directory.at("webact.db"));
  const history = new History(database);
  const found = async (filter) => (await history.list({ limit: 9, ...filter })).map(({ id }) => id);
  assert.deepEqual(await found({ until: 50 }), [2500, 999]);
  database.run("DELETE FROM runs WHERE id IN (1, 1000)");
  assert.deepEqual(await found({ since: 10 }), [2500, 999]);
  assert.deepEqual(database.all("SELECT block FROM run_blocks").map(({ block }) => block), [0, 2]);
  database.close();
});

Deno.test("retention: limits that were lowered apply to a long history after a start", async () => {
  using directory = temporaryDirectory();
  const database = new Database(":memory:");
  const history = new History(database);
  for (let index = 0; index < 12_000; index++) {
    const [script, stdout] = index % 2 ? ["loud", 10] : ["quiet", 0];
    const state = index === 0 ? "queued" : index === 2 ? "failed" : "succeeded";
    const run = newRun({ script, state, trigger: "http", bytes: { stdout, stderr: 0 } });
    history.insert(run);
    history.update(run);
  }
  const limits = { keepRuns: 5500, keepFailures: 1, maxSize: 1000 };
  const output = new OutputFiles(directory.path, 0);
  const retention = new Retention(database, history, output, limits, console);
  const count = (script) =>
    database.get("SELECT count(*) AS runs FROM runs WHERE script = ?", script).runs;
  await until(() => count("loud") <= 100);
  await retention.stop();
  assert.deepEqual([count("loud"), count("quiet")], [100, 5502]);
  assert.deepEqual([history.get(1).state, history.get(3).state], ["queued", "failed"]);
  database.close();
});

Deno.test("retention: a run that ends during a pruning is left until its caller has the output", async () => {
  const database = new Database(":memory:");
  const history = new History(database);
  const [slow] = ["running", "succeeded", "succeeded"].map((state) => {
    const run = newRun({ script: "job", state, trigger: "http", bytes: { stdout: 1, stderr: 0 } });
    history.insert(run);
    history.update(run);
    return run;
  });
  const events = [];
  const output = {
    pathsOf({ id }) {
      events.push(`pruned ${id}`);
      if (id === slow.id) return [];
      history.update(Object.assign(slow, { state: "succeeded" }));
      retention.noteFinished(slow);
      setTimeout(() => events.push("answered 1"));
      return [];
    },
  };
  const limits = { keepRuns: 1, keepFailures: 0, maxSize: Infinity };
  const retention = new Retention(database, history, output, limits, console);
  await until(() => events.length === 3);
  await retention.stop();
  database.close();
  assert.deepEqual(events, ["pruned 2", "answered 1", "pruned 1"]);
});

/** Ways in which a run comes to have a file without a byte of output in it. */
const EMPTY_FILES = {
  "a full disk": (output, run) => {
    Deno.symlinkSync("/dev/full", output.path(run.id, "stderr"));
    const writer = output.writer(run);
    assert.throws(() => writer.write("stderr", Uint8Array.of(10)));
    writer.close();
  },
  "a full disk for the order alone": (output, run) => {
    Deno.symlinkSync("/dev/full", output.path(run.id, "order"));
    const writer = output.writer(run);
    for (let at = 0; at < 40; at++) writer.write(at % 2 ? "stdout" : "stderr", Uint8Array.of(10));
    writer.close();
  },
  "a crash before the first byte": (output, run) => {
    Deno.writeTextFileSync(output.path(run.id, "stdout"), "");
    output.measure(Object.assign(run, { state: "interrupted" }));
  },
  "an empty result": (output, run) =>
    new ResultWriter(output, run, [{ name: "done", size: 0 }]).close(),
};

for (const [cause, leave] of Object.entries(EMPTY_FILES)) {
  Deno.test({
    name: `retention: the file that ${cause} leaves goes with its run`,
    ignore: Deno.build.os !== "linux",
  }, async () => {
    using directory = temporaryDirectory();
    const database = new Database(":memory:");
    const history = new History(database);
    const output = new OutputFiles(directory.path, 1000);
    const [old] = [1, 2].map(() => {
      const run = newRun({ script: "job", state: "succeeded", trigger: "http" });
      history.insert(run);
      return run;
    });
    leave(output, old);
    history.update(old);
    const limits = { keepRuns: 1, keepFailures: 0, maxSize: Infinity };
    const retention = new Retention(database, history, output, limits, console);
    await until(() => !history.get(old.id));
    await retention.stop();
    database.close();
    assert.deepEqual([...Deno.readDirSync(directory.path)], []);
  });
}
