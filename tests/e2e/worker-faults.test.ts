import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { startChats } from "../support/chat.ts";
import { isAlive, testWith } from "../support/machine.ts";
import { collect } from "../support/streams.ts";
import { until } from "../support/wait.ts";
import { gate, HANG, sh, stored } from "../support/webact.ts";
import { startFleet } from "../support/workers.ts";

const test = (name, body) => testWith(["nats-server"], name, body);
const remote = (body, ...keys) => sh(body, "RunOn: backup", ...keys);
const STEPS = remote(
  `echo started >> "$TEST_DIR/starts"; echo one; ${stored("one")}; echo two >&2; ${stored("two")}
  echo three; ${gate()}; seq 200000; echo kept > a.txt; touch "$TEST_DIR/ended"`,
  "Results: a.txt",
);
const WHOLE = `one\nthree\n${Array.from({ length: 200_000 }, (_, n) => `${n + 1}\n`).join("")}`;
const exists = (path) => Deno.stat(path).catch(() => false);

/** Each breaks something, and returns what mends it. */
const OUTAGES = {
  "a server that shuts down": async ({ server }) =>
    await server.stop() === 0 && (() => server.start()),
  "a server that is killed": async ({ server }) =>
    await server.stop("SIGKILL") && (() => server.start()),
  async "a server that is killed after it has removed the input"({ server }) {
    await server.stop("SIGKILL");
    await Deno.remove(server.directory.at("data/.webact/inputs"), { recursive: true });
    return () => server.start();
  },
  async "a broker that is killed and loses its store"({ broker }) {
    await broker.stop("SIGKILL");
    await Deno.remove(broker.store, { recursive: true });
    return broker.start;
  },
  "a cut link"({ workers: { nas } }) {
    nas.relay.cut();
    return nas.relay.mend;
  },
  "a cut link and then a restart of the worker"({ workers: { nas } }) {
    nas.relay.cut();
    return async () => {
      await until(() => nas.log.includes("Run succeeded"));
      await nas.stop("SIGKILL");
      nas.relay.mend();
      await nas.start();
    };
  },
};

for (const [name, interrupt] of Object.entries(OUTAGES)) {
  test(`a run goes on, and is delivered once, despite ${name}`, async () => {
    await using fleet = await startFleet({ scripts: { job: STEPS } });
    const { server } = fleet;
    await server.printed(await server.run("job"), /three/);
    const mend = await interrupt(fleet);
    server.open();
    await until(() => exists(server.directory.at("ended")));
    await mend();
    assert.partialDeepStrictEqual(await server.finished("1"), { state: "succeeded", reason: null });
    assert.ok(await server.get("runs/1/stdout") === WHOLE);
    {
      await using log = collect(await server.fetch("runs/1/log"));
      await until(() => log.text.length >= 400);
      assert.match(log.text.slice(0, 400), /one.*two.*three.*"1\\n/s);
    }
    assert.equal(await server.get("runs/1/results/a.txt"), "kept\n");
    assert.equal(Deno.readTextFileSync(server.directory.at("starts")), "started\n");
    assert.equal((await server.runsync("job")).status, 200);
  });
}

test("input, output and results arrive whole over a link that drops amid many chunks", async () => {
  await using fleet = await startFleet({
    scripts: { job: remote('cp "$2" copy; cat copy & cat copy >&2; wait', "Results: copy") },
  });
  const { server, workers: { nas: { relay } } } = fleet;
  const body = randomBytes(3e6);
  relay.dropsAfter = [1.5e6, 4e6, 6e6, Infinity];
  assert.ok(body.equals((await server.runsync("job", { body })).bytes));
  for (const part of ["stderr", "results/copy"]) {
    assert.ok(body.equals((await server.call(`runs/1/${part}`)).bytes), part);
  }
  assert.deepEqual(relay.dropsAfter, [Infinity]);
});

test("while its link is cut a worker enforces Timeout, and a cancel waits for it, also over a restart", async () => {
  await using fleet = await startFleet({
    scripts: {
      hang: remote(`echo $$; ${HANG}`),
      slow: remote(`echo $$; ${HANG}`, "Timeout: 3s"),
      local: sh(""),
    },
  });
  const { server, broker, workers: { nas } } = fleet;
  const [hanging] = await server.printed(await server.run("hang"), /\d+/);
  const [slow] = await server.printed(await server.run("slow"), /\d+/);
  nas.relay.cut();
  await broker.stop();
  await server.cancel("1");
  await server.restart("SIGKILL");
  assert.equal((await server.runsync("local")).status, 200);
  await until(async () => !await isAlive(slow));
  await until(async () => /nas, which is offline/.test((await server.get("runs/1")).reason));
  assert.ok(await isAlive(hanging));
  await broker.start();
  nas.relay.mend();
  assert.deepEqual([(await server.finished("1")).state, (await server.finished("2")).state], [
    "cancelled",
    "timed-out",
  ]);
  assert.ok(!await isAlive(hanging));
});

test("a killed worker stops its leftovers when it is back, and reports them", async () => {
  await using fleet = await startFleet({ scripts: { hang: remote(`echo $$; ${HANG}`) } });
  const { server, workers: { nas } } = fleet;
  const [pid] = await server.printed(await server.run("hang"), /\d+/);
  await nas.stop("SIGKILL");
  assert.ok(await isAlive(pid));
  await nas.start();
  assert.partialDeepStrictEqual(await server.finished("1"), {
    state: "interrupted",
    stdoutBytes: pid.length + 1,
  });
  assert.ok(!await isAlive(pid));
  await until(() => nas.leftovers().length === 0);
});

test("a forced cancel ends a run whose worker is silent, which stops it when it is back", async () => {
  await using fleet = await startFleet({
    scripts: { hang: remote(`echo $$; ${HANG}`, "Concurrency: Skip") },
  });
  const { server, broker, workers: { nas } } = fleet;
  const [pid] = await server.printed(await server.run("hang"), /\d+/);
  await broker.stop();
  await until(async () => (await server.cancel("1")).workerSilent);
  const { state, reason } = await server.get("runs/1/cancel?force=true", { method: "POST" });
  assert.deepEqual([state, await isAlive(pid)], ["cancelled", true]);
  assert.match(reason, /Not confirmed by the worker nas/);
  assert.equal((await server.cancel(await server.run("hang"))).state, "cancelled");
  await broker.start();
  await until(async () => !await isAlive(pid) && nas.leftovers().length === 0);
  assert.equal((await server.get("runs/1")).reason, reason);
});

test("runs wait visibly for an absent worker, and in the end someone is told", async () => {
  await using chats = startChats();
  await using fleet = await startFleet({
    scripts: { hang: remote(`echo $$; ${HANG}`) },
    config: {
      limits: { "worker-wait": "2s", "worker-away": "1s" },
      notify: { "channels": chats.channels, "on-error": ["json"] },
    },
  });
  const { server, workers: { nas } } = fleet;
  const [pid] = await server.printed(await server.run("hang"), /\d+/);
  nas.relay.cut();
  assert.match((await server.finished("1")).reason, /nas was away for 1 ?s/);
  assert.partialDeepStrictEqual(await server.get(`runs/${await server.run("hang")}`), {
    state: "queued",
    reason: "Waiting: no worker for backup is online",
  });
  await until(() => chats.received.length === 2);
  assert.deepEqual(chats.received.map(({ json }) => json.run.state), ["interrupted", "failed"]);
  nas.relay.mend();
  await until(async () => !await isAlive(pid) && nas.leftovers().length === 0);
});

test("SIGTERM drains a worker: its run ends, and the next waits for its return", async () => {
  await using fleet = await startFleet({ scripts: { job: STEPS } });
  const { server, workers: { nas } } = fleet;
  await server.printed(await server.run("job"), /three/);
  const exit = nas.stop();
  await until(async () => (await server.get("workers")).workers[0].slots === 0);
  await server.run("job");
  server.open();
  assert.deepEqual([await exit, await fleet.online()], [0, []]);
  assert.deepEqual((await server.runs()).map(({ state }) => state), ["succeeded", "queued"]);
  await server.restart();
  await nas.start();
  assert.partialDeepStrictEqual(await server.finished("2"), { state: "succeeded", reason: null });
});
