import assert from "node:assert/strict";
import { bearer, token } from "../support/accounts.ts";
import { borrowServer } from "../support/shared-server.ts";
import { until } from "../support/wait.ts";
import { gate, HANG, json, sh, startServer } from "../support/webact.ts";

const states = async (server, script) => (await server.runs(script)).map((run) => run.state).join();

Deno.test("Skip refuses a second run with 409", async () => {
  await using server = await borrowServer({ scripts: { job: sh(gate(), "Concurrency: Skip") } });
  const id = await server.run("job");
  assert.equal((await server.runsync("job")).status, 409);
  server.open();
  await server.finished(id);
  assert.equal((await server.runsync("job")).status, 200);
});

Deno.test("Queue runs one at a time and in order, and a queued run can be cancelled", async () => {
  const note = 'printf %s "$(cat "$2")" >> "$TEST_DIR/order"';
  await using server = await borrowServer({
    scripts: { job: sh(`${note}; ${gate()}; ${note}`, "Concurrency: Queue") },
  });
  const ids = {};
  for (const body of "abcd") ids[body] = await server.run("job", { body });
  await server.cancel(ids.c);
  assert.equal(await states(server), "running,queued,cancelled,queued");
  server.open();
  await server.finished(ids.d);
  assert.equal(server.directory.read("order"), "aabbdd");
  assert.deepEqual(server.leftovers(), []);
});

Deno.test("a Lock keeps scripts apart and in order, and a waiting run holds no slot", async () => {
  const note = 'printf %s "$WEBACT_RUN_ID" >> "$TEST_DIR/order"';
  const body = `${note}; ${gate()}; ${note}`;
  await using server = await startServer({
    config: {
      limits: { running: 2 },
      auth: { tokens: [token("admin", "admin"), token("ann", "viewer")] },
    },
    scripts: {
      a: sh(body, "Lock: restic", "Access: admin"),
      b: sh(body, "Lock: Restic"),
      free: sh("true"),
    },
  });
  server.headers = bearer("admin");
  for (const script of "abab") await server.run(script);
  assert.equal((await server.runsync("free")).status, 200);
  const waitOf = async (name) => {
    const { reason, waitsFor } = await server.get("runs/4", { headers: bearer(name) });
    return [reason, waitsFor];
  };
  assert.deepEqual(await waitOf("admin"), [
    "Waiting for the lock restic, which run 1 of a holds",
    "1",
  ]);
  assert.deepEqual(await waitOf("ann"), [
    "Waiting for the lock restic, which another run holds",
    undefined,
  ]);
  server.open();
  await server.finished("4");
  assert.equal(server.directory.read("order"), "11223344");

  // Those that have waited for script-dir keep their places.
  Deno.removeSync(server.directory.at("gate"));
  server.directory.write("order", "");
  for (const script of "aaa") await server.run(script);
  await until(() => server.directory.read("order") === "6");
  const comeBack = server.dropScriptDir();
  await server.get("scripts");
  server.open();
  await server.finished("6");
  comeBack();
  await server.runsync("b");
  assert.equal(server.directory.read("order"), "66778899");
});

Deno.test("Replace stops the run before, and starts once that has ended", async () => {
  await using server = await borrowServer({ scripts: { job: sh(gate(), "Concurrency: Replace") } });
  const [earlier, later] = [await server.run("job"), await server.run("job")];
  const first = await server.finished(earlier);
  server.open();
  assert.deepEqual([first.state, first.reason], ["cancelled", `Replaced by run ${later}`]);
  assert.ok((await server.finished(later)).startedAt >= first.finishedAt);
});

Deno.test("a flood gets 503, and starves neither other scripts nor schedules", async () => {
  await using server = await startServer({
    scripts: { flood: sh(gate()), other: sh("echo served") },
    config: { limits: { running: 8, queued: 4 } },
  });
  for (let count = 0; count < 11; count++) await server.run("flood");
  const refused = await server.runsync("flood");
  assert.deepEqual([refused.status, refused.headers.get("retry-after")], [503, "5"]);
  assert.equal((await server.runsync("other")).text, "served\n");
  server.write("timed", sh("", "Schedule: *:*:*"));
  await until(async () => (await states(server, "timed")).includes("succeeded"));
  assert.partialDeepStrictEqual(await server.script("flood"), { running: 7, queued: 4 });
  server.open();
  await until(async () => (await server.get("scripts/flood/output")).runSuccess === 11);
});

Deno.test("a run that waited while its script was disabled does not start", async () => {
  await using server = await borrowServer({ scripts: { job: sh(gate(), "Concurrency: Queue") } });
  await server.run("job");
  const waiting = await server.run("job");
  await server.get("scripts/job", { method: "PUT", body: sh(gate(), "Enabled: false") });
  server.open();
  assert.partialDeepStrictEqual(await server.finished(waiting), {
    state: "skipped",
    startedAt: null,
  });
});

Deno.test("Retry repeats a failed background run with the same arguments", async () => {
  const body =
    'cat "$2"; echo " $WEBACT_PARAM_N $WEBACT_TRIGGER"; rm "$2"; [ "$WEBACT_RUN_ID" = 3 ]';
  await using server = await startServer({
    scripts: { job: sh(body, "Retry: 5", "RetryDelay: 50ms", "Param: n=Number") },
  });
  await server.run("job", json({ n: 7 }));
  await until(async () => await states(server) === "failed,failed,succeeded");
  assert.equal(await server.get("runs/3/stdout"), '{"n":7} 7 retry\n');
  assert.deepEqual((await server.runs()).map((run) => run.attempt), [1, 2, 3]);
  assert.deepEqual(server.leftovers(), []);
});

Deno.test("bad input, a cancel and a caller that waits get no retry", async () => {
  await using server = await borrowServer({
    scripts: {
      bad: sh("exit 2", "Retry: 1", "BadInputCode: 2"),
      slow: sh(HANG, "Retry: 1"),
      awaited: sh("exit 1", "Retry: 1"),
    },
  });
  await server.finished(await server.run("bad"));
  await server.finished((await server.cancel(await server.run("slow"))).id);
  await server.runsync("awaited");
  // A retry is stored together with the failure before it, so it would be listed by now.
  assert.equal(await states(server), "failed,cancelled,failed");
});
