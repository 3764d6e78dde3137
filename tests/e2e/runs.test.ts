import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { command, descriptorsOf, isAlive } from "../support/machine.ts";
import { borrowServer } from "../support/shared-server.ts";
import { collect } from "../support/streams.ts";
import { until } from "../support/wait.ts";
import { gate, HANG, idOf, sh, startServer } from "../support/webact.ts";

Deno.test("200 parallel calls each get their own output, and all are counted", async () => {
  await using server = await startServer({ scripts: { job: sh('cp "$2" mine; cat mine') } });
  const bodies = Array.from({ length: 200 }, (_, index) => `call ${index}`);
  const answers = await Promise.all(bodies.map((body) => server.runsync("job", { body })));
  assert.deepEqual(answers.map(({ text }) => text), bodies);
  assert.partialDeepStrictEqual(await server.get("scripts/job/output"), {
    runCount: 200,
    runSuccess: 200,
  });
  assert.deepEqual(server.leftovers(), []);
});

Deno.test("a run has its own directory, variables and empty input", async () => {
  const body = `ls -A; cat; touch left; mkdir locked; touch locked/file; chmod 500 locked
    echo "$WEBACT_RUN_ID $WEBACT_SCRIPT $WEBACT_TRIGGER" >> "$WEBACT_STATE_DIR/log"
    cat "$WEBACT_STATE_DIR/log"`;
  await using server = await startServer({ scripts: { job: sh(body) } });
  await server.runsync("job");
  assert.equal((await server.runsync("job")).text, "1 job http\n2 job http\n");
  assert.deepEqual(server.leftovers(), []);
});

Deno.test("kill 0 ends the script and not the server; SIGPIPE works as in a shell", async () => {
  await using server = await borrowServer({
    scripts: { suicide: sh("kill 0; sleep 5"), piped: sh("yes | head -n 1", "SentStdErr: Always") },
  });
  assert.partialDeepStrictEqual(await server.finished(await server.run("suicide")), {
    state: "failed",
    signal: "SIGTERM",
  });
  assert.partialDeepStrictEqual(await server.runsync("piped"), { status: 200, text: "" });
});

Deno.test("output is kept byte for byte, and served in ranges", async () => {
  await using server = await borrowServer({ scripts: { job: sh('cat "$2"') } });
  const body = randomBytes(3_000_000);
  const answer = await server.runsync("job", { body });
  assert.ok(body.equals(answer.bytes));
  const path = `runs/${idOf(answer)}/stdout`;
  for (
    const [range, start, end] of [["10-19", 10, 20], ["2999990-", 2_999_990, 3e6], [
      "-5",
      2_999_995,
      3e6,
    ], ["2999999-9999999", 2_999_999, 3e6]]
  ) {
    const { status, headers, bytes } = await server.call(path, {
      headers: { Range: `bytes=${range}` },
    });
    assert.deepEqual([status, headers.get("content-range")], [
      206,
      `bytes ${start}-${end - 1}/3000000`,
    ]);
    assert.deepEqual(Buffer.from(bytes), body.subarray(start, end));
  }
  assert.equal(
    (await server.call(path, { headers: { Range: "bytes=3000000-" } })).status,
    416,
  );
});

Deno.test("a run is over when the script exits, and its daemon lives on", async () => {
  const daemon = `(${gate()}; echo late; touch "$TEST_DIR/survived") & echo done`;
  await using server = await borrowServer({ scripts: { job: sh(daemon) } });
  const answer = await server.runsync("job");
  assert.equal(answer.text, "done\n");
  server.open();
  await until(() => server.directory.list("").includes("survived"));
  assert.equal(await server.get(`runs/${idOf(answer)}/stdout`), "done\n");
});

Deno.test("a client that hangs up does not stop the run", async () => {
  await using server = await borrowServer({ scripts: { job: sh(`${gate()}; echo whole`) } });
  const client = new AbortController();
  const answer = server.runsync("job", { signal: client.signal });
  const { id } = await until(async () => (await server.runs())[0]);
  client.abort();
  await assert.rejects(answer);
  server.open();
  assert.partialDeepStrictEqual(await server.finished(id), { state: "succeeded", stdoutBytes: 6 });
});

Deno.test("runs are listed newest first, by script and state, in pages", async () => {
  await using server = await startServer({ scripts: { good: sh(""), bad: sh("exit 1") } });
  for (const name of ["good", "bad", "good", "good", "bad"]) await server.runsync(name);
  const page = async (query) => {
    const { runs, next } = await server.get(`runs?${query}`);
    return [runs.map((run) => run.id).join(), next];
  };
  assert.deepEqual(await page("script=&state=&limit=&before="), ["5,4,3,2,1", null]);
  assert.deepEqual(await page("state=failed"), ["5,2", null]);
  assert.deepEqual(await page("script=good&limit=2"), ["4,3", "3"]);
  assert.deepEqual(await page("script=good&limit=2&before=3"), ["1", null]);
});

Deno.test("follow streams partial lines as they are written, and resumes", async () => {
  await using server = await borrowServer({
    scripts: { job: sh(`printf one; ${gate()}; printf two`) },
  });
  const path = `runs/${await server.run("job")}/stdout?follow=true`;
  await using whole = collect(await server.fetch(path));
  await until(() => whole.text === "one");
  await using resumed = collect(await server.fetch(path, { headers: { Range: "bytes=2-" } }));
  server.open();
  await until(() => whole.ended && resumed.ended);
  assert.deepEqual([whole.text, resumed.text], ["onetwo", "etwo"]);
});

Deno.test("a follower that does not read does not hold the script up, and misses nothing", async () => {
  await using server = await borrowServer({
    scripts: { job: sh(`${gate()}; head -c 50000000 /dev/zero`) },
  });
  const id = await server.run("job");
  const stalled = await server.fetch(`runs/${id}/stdout?follow=true`);
  server.open();
  await server.finished(id);
  assert.equal((await stalled.bytes()).length, 50_000_000);
});

Deno.test("the event stream has heartbeats, and replays what a client missed", async () => {
  await using server = await startServer({ scripts: { job: sh("") } });
  await using first = collect(await server.fetch("events"));
  const { eventId } = await until(() => first.events[0]);
  await server.runsync("job");
  await server.get("scripts/job", { method: "DELETE" });

  await using second = collect(
    await server.fetch("events", { headers: { "Last-Event-ID": eventId } }),
  );
  await until(() => second.events.length === 4);
  assert.deepEqual(
    second.events.map(({ type, state, change }) => state ?? change ?? type),
    ["ready", "running", "succeeded", "removed"],
  );
  await using stranger = collect(
    await server.fetch("events", { headers: { "Last-Event-ID": "other-1" } }),
  );
  assert.equal((await until(() => stranger.events[0])).type, "reset");
  await until(() => first.text.includes(": heartbeat"));
});

Deno.test("cancel stops every descendant, even one in a session of its own", async () => {
  const body = `${HANG} & a=$!
    b=$(perl -MPOSIX -e 'fork and exit; setsid; print $$; close STDOUT; sleep 120')
    env -i ${HANG} & echo "$a $b $! ready"; wait`;
  await using server = await borrowServer({ scripts: { job: sh(body) } });
  const id = await server.run("job");
  const [, ...pids] = await server.printed(id, /(\d+) (\d+) (\d+) ready/);
  await server.cancel(id);
  assert.partialDeepStrictEqual(await server.finished(id), {
    state: "cancelled",
    signal: "SIGTERM",
  });
  assert.deepEqual(await Promise.all(pids.map(isAlive)), [false, false, false]);
  assert.equal((await server.cancel(id)).state, "cancelled");
});

Deno.test("a script may clean up after TERM, and one that ignores it is killed", async () => {
  await using server = await borrowServer({
    scripts: {
      tidy: sh(`trap 'sleep 0.2; echo cleaned; exit 0' TERM; ${HANG} & echo ready; wait`),
      deaf: sh(`trap '' TERM; echo ready; ${HANG}`),
    },
  });
  const [tidy, deaf] = [await server.run("tidy"), await server.run("deaf")];
  for (const id of [tidy, deaf]) await server.printed(id, /ready/).then(() => server.cancel(id));
  assert.equal((await server.finished(tidy)).state, "cancelled");
  assert.equal(await server.get(`runs/${tidy}/stdout`), "ready\ncleaned\n");
  assert.equal((await server.finished(deaf)).signal, "SIGKILL");
});

Deno.test("a timeout answers 504 and counts as a failure", async () => {
  await using server = await borrowServer({ scripts: { job: sh(HANG, "Timeout: 300ms") } });
  assert.equal((await server.runsync("job")).status, 504);
  assert.partialDeepStrictEqual(await server.get("scripts/job/output"), {
    state: "timed-out",
    success: false,
  });
});

Deno.test({
  name: "runs leave no zombies and no descriptors",
  ignore: Deno.build.os !== "linux",
  async fn() {
    const scripts = {
      ok: sh("echo 1; echo 2 >&2"),
      slow: sh(`echo 1; ${HANG}`, "Timeout: 50ms"),
      lost: "#!/no/sh\n",
    };
    await using server = await startServer({ scripts });
    const round = async () => {
      for (const name of Object.keys(scripts)) {
        await server.runsync(name, { body: "x".repeat(70_000) });
      }
      const id = await server.run("slow");
      await (await server.fetch(`runs/${id}/stdout?follow=true`)).body.cancel();
      await server.finished(id);
    };
    await round();
    const before = descriptorsOf(server.process.pid);
    for (let count = 0; count < 10; count++) await round();
    await until(() => descriptorsOf(server.process.pid) <= before + 2);
    assert.equal(
      (await command(["ps", "-o", "pid=", "--ppid", String(server.process.pid)])).stdout,
      "",
    );
  },
});
