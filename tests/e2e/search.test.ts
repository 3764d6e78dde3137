import assert from "node:assert/strict";
import { bearer, token } from "../support/accounts.ts";
import { sleep, until } from "../support/wait.ts";
import { form, HANG, json, sh, startServer, webact } from "../support/webact.ts";

const finder = (server) => async (query, headers) =>
  (await server.get(`runs?${new URLSearchParams(query)}`, { headers })).runs.map(({ id }) => id)
    .join();

Deno.test("runs are found by text, user, trigger and time, within what the caller may see", async () => {
  await using server = await startServer({
    scripts: {
      deploy: sh(
        'echo "Key $WEBACT_PARAM_KEY is Größe \\"100%\\""',
        "Param: tag=Line",
        "Param: key=Password",
      ),
      hidden: sh("echo v1.9 >&2", "Access: root"),
      long: sh("echo opening; seq 100000; echo closing"),
      slow: sh(HANG, "Param: tag=Line"),
    },
    config: { auth: { tokens: [token("root", "admin"), token("ann", "operator")] } },
  });
  server.headers = bearer("root");
  await server.runsync("deploy", {
    headers: bearer("ann"),
    ...form(["tag", "v1.9"], ["key", "hunter22"], ["f", "x", "notes.txt"]),
  });
  await sleep(5);
  const between = new Date().toISOString();
  await sleep(5);
  await server.runsync("deploy", json({ tag: "v1.8" }));
  for (const name of ["hidden", "long"]) await server.runsync(name);
  await server.run("slow", json({ tag: "v1.9" }));

  const find = finder(server);
  for (
    const [query, ids] of [
      [{ q: "V1.9" }, "5,3,1"],
      [{ q: "v1.9", limit: 1, before: 5 }, "3"],
      [{ q: "tag=v1.8" }, "2"],
      [{ q: ".8" }, "2"],
      [{ q: 'GRÖße "100%' }, "2,1"],
      [{ q: "notes.txt" }, "1"],
      [{ q: "opening" }, "4"],
      [{ q: "closing" }, "4"],
      [{ q: "v1_9 OR closing" }, ""],
      [{ q: "hunter22" }, ""],
      [{ user: "ann" }, "1"],
      [{ trigger: "schedule" }, ""],
      [{ trigger: "http", since: between, script: "deploy" }, "2"],
      [{ until: between }, "1"],
      [{ since: "1h", until: between.slice(0, 10), q: "v1" }, "5,3,2,1"],
    ]
  ) assert.equal(await find(query), ids, JSON.stringify(query));
  assert.equal(await find({ q: "v1.9" }, bearer("ann")), "5,1");
  const lines = async (q) =>
    (await server.get(`runs?match=true&q=${q}`)).runs.map(({ match }) =>
      `${match.stream} ${match.text}`
    );
  assert.deepEqual(await lines("V1.9"), ["null tag=v1.9", "stderr v1.9", "null tag=v1.9"]);
  assert.deepEqual(await lines("größe"), ['stdout Key  is Größe "100%"', 'stdout is Größe "100%"']);
  assert.equal(await find({ script: "deploy", spacing: 366 * 86_400 }), "2");
  assert.deepEqual((await server.get("runs/1")).uploads, [{
    name: "f",
    filename: "notes.txt",
    size: 1,
  }]);
  assert.match(
    (await server.call("runs?since=yesterday")).json.error.message,
    /since "yesterday" is not/,
  );
});

Deno.test("a script's last failures outlast keep-runs", async () => {
  await using server = await startServer({
    scripts: { job: sh('echo marker; exit "$WEBACT_PARAM_CODE"', "Param: code=Line") },
    config: { history: { "keep-runs": 2, "keep-failures": 2 } },
  });
  for (const code of [1, 1, 0, 1, 0, 0, 0]) await server.runsync("job", json({ code }));
  await until(async () => await finder(server)({ q: "marker" }) === "7,6,4,2");
});

Deno.test("show, runs, logs --run and cancel", async () => {
  await using server = await startServer({
    scripts: {
      job: sh(
        'echo "$WEBACT_PARAM_TAG"',
        "Title: Deploy",
        "Schedule: 2199-01-01",
        'Param: tag=Line default=x label="Version"',
      ),
      slow: sh(HANG, "Concurrency: Queue"),
    },
  });
  const client = (...args) => webact([...args, "--url", server.url]);
  for (const tag of ["v1.9", "v2\x1b[2J"]) await server.runsync("job", json({ tag }));
  const { stdout } = await client("show", "job");
  assert.match(
    stdout,
    /Title +Deploy\n.*Schedule +2199.*tag=Line default=x \(Version\).*\n2 +job +succeeded/s,
  );
  assert.ok(!stdout.includes("\x1b"));
  assert.match(
    (await client("runs", "-q", "v1.9", "--since", "1h")).stdout,
    /^ID .*\n1 .*tag=v1.9\n$/,
  );
  assert.match((await client("runs", "--limit", "1")).stderr, /For older ones, add --before 2\n$/);
  assert.match((await client("runs", "--before", "2")).stdout, /^ID .*\n1 .*\n$/);
  assert.equal((await client("logs", "--run", "1")).stdout, "v1.9\n");

  for (let count = 0; count < 3; count++) await server.run("slow");
  assert.match((await client("cancel", "5")).stdout, /\n5 +slow +cancelled/);
  await client("cancel", "slow");
  assert.deepEqual(
    (await server.runs("slow")).map(({ state, startedAt }) => [state, Boolean(startedAt)].join()),
    [
      "cancelled,true",
      "cancelled,false",
      "cancelled,false",
    ],
  );
  assert.equal((await client("cancel", "slow")).code, 1);
});
