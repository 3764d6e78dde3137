import assert from "node:assert/strict";
import { bearer, token } from "../support/accounts.ts";
import { startSmtp } from "../support/mail.ts";
import { sleep, soon, until } from "../support/wait.ts";
import { json, sh, startServer, webact } from "../support/webact.ts";

const auth = { tokens: [token("root", "admin"), token("ann", "operator")] };

Deno.test("upcoming lists times soonest first, bounded, and only of what the caller may see", async () => {
  await using server = await startServer({
    scripts: {
      hourly: sh("", "Schedule: hourly"),
      daily: sh("", "Schedule: 03:30"),
      hidden: sh("", "Schedule: *:*", "Access: root"),
      off: sh("", "Schedule: hourly", "Enabled: false"),
    },
    config: { auth },
  });
  const { upcoming, truncated } = await server.get("upcoming", { headers: bearer("ann") });
  assert.deepEqual([upcoming.length, truncated], [25, false]);
  assert.deepEqual(upcoming, upcoming.toSorted((a, b) => a.at.localeCompare(b.at)));
  assert.match(upcoming.find(({ script }) => script === "daily").at, /T03:30:00Z$/);

  server.headers = bearer("root");
  const week = await server.get("upcoming?hours=168");
  assert.ok(week.truncated && week.upcoming.length <= 5000);
  assert.equal(week.upcoming.filter(({ script }) => script === "daily").length, 7);
  const spread = (await server.get("upcoming?hours=168&spread=true")).upcoming;
  const ends = new Map(spread.map(({ script, at }) => [script, Date.parse(at) - Date.now()]));
  assert.ok(ends.size === new Set(week.upcoming.map(({ script }) => script)).size);
  assert.ok(ends.values().every((end) => end > 143 * 3_600_000), String([...ends]));
  assert.equal((await server.call("upcoming?hours=-1")).status, 400);
});

Deno.test("a gap is one skipped run, shows until the next run, is counted, and is told", async () => {
  await using smtp = await startSmtp();
  await using server = await startServer({
    config: { smtp: { host: "127.0.0.1", port: smtp.port } },
  });
  const due = soon();
  const keys = [
    `Schedule: @${due}`,
    `Schedule: @${due + 1}`,
    "NotifyErrorMail: ops@x.test",
    "NotifyMail: all@x.test",
  ];
  server.write("job", sh("", ...keys));
  await until(async () => (await server.script("job")).nextRun);
  await server.stop();
  await sleep(due * 1000 + 1100 - Date.now());
  await server.start();
  const mail = await until(() => smtp.mails[0]);
  assert.deepEqual([mail.subject, mail.recipients], ["[Webact] Run job: MISSED", ["ops@x.test"]]);
  assert.match(mail.text, /2 scheduled times were missed, from .*: the server was not running/);
  assert.match(await server.get("/metrics"), /webact_missed_total\{script="job"\} 2/);

  await server.restart();
  const runs = await server.runs();
  assert.deepEqual(
    runs.map(({ state, missed, notifications }) => [state, missed, notifications.length]),
    [["skipped", true, 1]],
  );
  assert.equal((await server.script("job")).missed, true);
  await server.runsync("job");
  assert.equal((await server.script("job")).missed, false);
});

Deno.test("a pause holds the schedule across a restart, and its times are not made up", async () => {
  await using server = await startServer({
    scripts: { job: sh("", "Schedule: *:*:*", "CatchUp: true") },
    config: { auth },
  });
  server.headers = bearer("ann");
  const { paused } = await server.get("scripts/job/pause", json({ reason: "Disk swap" }));
  assert.partialDeepStrictEqual(paused, {
    by: "ann",
    reason: "Disk swap",
    until: null,
    all: false,
  });
  const after = async () =>
    (await server.get(`runs?since=${paused.since}`)).runs.map(({ trigger }) => trigger);
  await server.stop();
  await sleep(1100);
  await server.start();
  await sleep(1100);
  assert.partialDeepStrictEqual(await server.script("job"), { paused, nextRun: null });
  assert.deepEqual([await after(), (await server.get("upcoming")).upcoming], [[], []]);
  assert.equal((await server.runsync("job")).status, 200);

  assert.deepEqual(await server.get("scripts/job/pause", { method: "DELETE" }), { paused: null });
  await until(async () => (await after()).length > 1);
  assert.deepEqual([...new Set(await after())], ["schedule", "http"]);
  assert.ok(!(await server.runs()).some(({ missed }) => missed));
  for (const wrong of [{ until: "2001-01-01" }, { until: "soon" }, { untill: "1h" }]) {
    assert.equal((await server.call("scripts/job/pause", json(wrong))).status, 400);
  }
});

Deno.test("all scripts can be paused, until a time", async () => {
  await using server = await startServer({ scripts: { job: sh("", "Schedule: *:*:*") } });
  const client = async (...args) => (await webact([...args, "--url", server.url])).stdout;
  assert.match(
    await client("pause", "--all", "--until", "5s", "--reason", "Move"),
    /^all scripts paused until .*: Move\n$/,
  );
  const { paused } = await server.script("job");
  const [first] = await until(async () => {
    const { runs } = await server.get(`runs?since=${paused.since}`);
    return runs.length > 0 && runs.reverse();
  });
  assert.ok(Date.parse(first.createdAt) >= Date.parse(paused.until) && !first.missed);
  assert.equal((await server.script("job")).paused, null);
  await client("pause", "job");
  assert.match(await client("list"), /paused/);
  assert.equal(await client("resume", "job"), "job: resumed\n");
});
