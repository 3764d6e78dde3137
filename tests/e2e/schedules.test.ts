import assert from "node:assert/strict";
import { borrowServer } from "../support/shared-server.ts";
import { until } from "../support/wait.ts";
import { gate, sh, startServer, webact } from "../support/webact.ts";

Deno.test("the calendar route and the command give the same times", async () => {
  await using server = await borrowServer();
  const options = { from: "2027-03-27T12:00:00Z", count: "2", timeZone: "Europe/Berlin" };
  const answer = await server.get(
    `calendar?${new URLSearchParams({ expression: "02:30", ...options })}`,
  );
  assert.deepEqual(answer, {
    normalized: "*-*-* 02:30:00",
    next: ["2027-03-28T01:30:00Z", "2027-03-29T00:30:00Z"],
  });
  const { stdout } = await webact([
    "calendar",
    "02:30",
    "--from",
    options.from,
    "--count=2",
    "--time-zone",
    options.timeZone,
  ]);
  assert.deepEqual(stdout.trim().split("\n"), [answer.normalized, ...answer.next]);

  const { status, json } = await server.call("calendar?expression=24:00");
  assert.equal(status, 400);
  assert.match(json.error.message, /hour 24 is not in 0\.\.23/);
});

Deno.test("a schedule that can never fire is a problem, and a distant one waits", async () => {
  await using server = await startServer({
    scripts: {
      never: sh("", "Schedule: *-02-30"),
      distant: sh("", "Schedule: 2199-01-01"),
      often: sh("", "Schedule: *:*:*"),
    },
    config: { "time-zone": "Asia/Tokyo" },
  });
  assert.partialDeepStrictEqual(await server.script("never"), {
    nextRun: null,
    problems: [{ line: 3, message: 'Schedule: "*-02-30" will never fire again' }],
  });
  assert.equal((await server.script("distant")).nextRun, "2198-12-31T15:00:00Z");
  await until(async () => (await server.runs("often")).length > 0);
  assert.deepEqual(await server.runs("distant"), []);
});

Deno.test("a due time is skipped while the scheduled run before it is going", async () => {
  await using server = await borrowServer();
  const second = Math.floor(Date.now() / 1000);
  await server.get("scripts/job", {
    method: "PUT",
    body: sh(gate(), "Schedule: *:*:*", "Schedule: *:*:0/1"),
  });
  await until(async () => (await server.runs()).length >= 3);
  await server.get("scripts/job", {
    method: "PUT",
    body: sh("", "Enabled: false", "Schedule: *:*:*"),
  });
  assert.equal((await server.script("job")).nextRun, null);
  const runs = await server.runs();
  assert.deepEqual(runs.slice(0, 3).map((run) => run.state), ["running", "skipped", "skipped"]);
  // Each has a second of its own, though a busy machine may reach two of them together.
  runs.forEach((run, index) => assert.ok(Date.parse(run.createdAt) >= (second + 1 + index) * 1000));
  server.open();
});

Deno.test("times missed while the server was down are made up for once, with CatchUp", async () => {
  await using server = await startServer({
    scripts: {
      eager: sh("exit 1", "Schedule: *:*:*", "CatchUp: true"),
      plain: sh("", "Schedule: *:*:*"),
    },
  });
  await server.stop();
  const stoppedAt = Date.now();
  await until(() => Date.now() - stoppedAt > 2100);
  await server.start();
  await until(async () =>
    (await server.runs("eager")).at(-1)?.trigger === "schedule" && /missed/.test(server.log)
  );
  const catchUps = (await server.runs()).filter((run) => run.trigger === "catch-up");
  assert.deepEqual(catchUps.map((run) => run.script), ["eager"]);
});

Deno.test("a copy and a README are listed, but only the original is scheduled", async () => {
  const script = sh("echo ran", "Schedule: *:*:*");
  await using server = await startServer({
    scripts: { "job.sh": script, "job.sh.bak": script },
    prepare: (server) => server.write("README.md", script.replace("#!/bin/sh", "Like so:"), 0o644),
  });
  await until(async () => (await server.runs("job.sh")).length >= 2);
  assert.deepEqual([...new Set((await server.runs()).map(({ script }) => script))], ["job.sh"]);
  const copy = await server.script("job.sh.bak");
  assert.equal(copy.nextRun, null);
  assert.match(copy.problems[0].message, /^Schedule is held, .* a copy of "job.sh"/);
  assert.equal((await server.runsync("job.sh.bak")).text, "ran\n");
  assert.equal((await server.script("README.md")).nextRun, null);
});
