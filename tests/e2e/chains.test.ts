import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { bearer, token } from "../support/accounts.ts";
import { startSmtp } from "../support/mail.ts";
import { until } from "../support/wait.ts";
import { gate, HANG, json, sh, startServer } from "../support/webact.ts";

const exiting = (...keys) =>
  sh(
    'printf %s "$WEBACT_PARAM_SAY" >&2; exit "$WEBACT_PARAM_CODE"',
    "Param: code=Number default=0",
    "Param: say=Line",
    ...keys,
  );

function settled(server) {
  return until(async () => {
    const runs = await server.runs();
    return runs.every((run) => run.finishedAt) &&
      runs.map(({ script, state }) => `${script} ${state}`);
  });
}

Deno.test("a follower starts after the last attempt, and is told of it", async () => {
  const tell =
    'echo "$WEBACT_TRIGGER $WEBACT_AFTER_SCRIPT $WEBACT_AFTER_RUN_ID $#"; cat "$WEBACT_AFTER_STDOUT" "$WEBACT_AFTER_STDERR"; echo x > "$WEBACT_AFTER_STDERR"';
  await using server = await startServer({
    scripts: {
      backup: exiting("Retry: 1", "RetryDelay: 10ms"),
      upload: sh(tell, "After: backup"),
      alert: sh(tell, "AfterFailure: *"),
    },
  });
  await server.run("backup", json({ code: 1, say: "disk full" }));
  assert.deepEqual(await settled(server), ["backup failed", "backup failed", "alert succeeded"]);
  assert.equal(await server.get("runs/3/stdout"), "after backup 2 0\ndisk full");
  assert.equal(await server.get("runs/2/stderr"), "disk full");
  await server.runsync("backup");
  assert.deepEqual((await settled(server)).slice(3), ["backup succeeded", "upload succeeded"]);
  assert.deepEqual([(await server.get("runs/5")).after, (await server.get("runs/4")).followers], [
    "4",
    ["5"],
  ]);
  assert.deepEqual(server.leftovers(), []);
});

Deno.test("circles and unknown names are problems, and every chain ends", async () => {
  const wild = Object.fromEntries(
    [1, 2, 3, 4].map((count) => [`any${count}`, sh("exit 1", "AfterFailure: *")]),
  );
  await using server = await startServer({
    scripts: {
      a: sh("", "After: b"),
      b: sh("", "After: a"),
      lost: sh("", "After: nope"),
      fail: sh("exit 1"),
      ...wild,
    },
  });
  assert.match((await server.script("a")).problems[0].message, /circle/);
  assert.match((await server.script("lost")).problems[0].message, /no script named "nope"/);
  await server.runsync("a");
  assert.deepEqual(await settled(server), ["a succeeded", "b succeeded"]);
  await server.runsync("fail");
  assert.equal((await settled(server)).length, 2 + 1 + 4 + 4 * 3);
});

Deno.test("a follower obeys pause and concurrency, and links only to what the caller may see", async () => {
  await using server = await startServer({
    scripts: {
      secret: sh("", "Access: root"),
      single: sh(gate(), "After: secret", "Concurrency: Skip"),
      paused: sh("", "After: secret"),
    },
    config: { auth: { tokens: [token("root", "admin"), token("ann", "viewer")] } },
  });
  server.headers = bearer("root");
  await server.get("scripts/paused/pause", { method: "POST" });
  for (let count = 0; count < 2; count++) await server.runsync("secret");
  server.open();
  assert.deepEqual(await settled(server), [
    "secret succeeded",
    "single succeeded",
    "secret succeeded",
    "single skipped",
  ]);
  assert.deepEqual((await server.script("single")).after, ["secret"]);
  server.headers = bearer("ann");
  assert.deepEqual([(await server.get("runs/2")).after, (await server.script("single")).after], [
    null,
    [],
  ]);
});

Deno.test("a crash neither drops nor doubles a follower, and pruning does not take its input", async () => {
  await using server = await startServer({
    scripts: {
      first: sh('echo "from $WEBACT_RUN_ID"'),
      second: sh(
        `[ "$WEBACT_AFTER_RUN_ID" = 1 ] && ${HANG}; cat "$WEBACT_AFTER_STDOUT" >> "$TEST_DIR/seen"`,
        "After: first",
        "Concurrency: Queue",
      ),
      alert: sh('echo "$WEBACT_AFTER_SCRIPT $WEBACT_AFTER_RUN_ID"', "AfterFailure: second"),
    },
    config: { history: { "keep-runs": 1 } },
  });
  for (let count = 0; count < 3; count++) await server.runsync("first");
  await until(async () => (await server.runs("first")).length === 1);
  await server.restart("SIGKILL");
  await settled(server);
  assert.equal(server.directory.read("seen"), "from 3\nfrom 5\n");
  assert.equal(await server.get("scripts/alert/output/stdout"), "second 2\n");
  assert.equal((await server.get("scripts/alert/output")).runCount, 1);
});

Deno.test("NotifyWhen: Output tells of a success that printed; Change of failing, daily, and of recovering", async () => {
  await using smtp = await startSmtp();
  const keys = ["NotifyMail: all@x.test", "NotifyErrorMail: ops@x.test"];
  await using server = await startServer({
    scripts: {
      output: exiting("NotifyWhen: Output", ...keys),
      change: exiting("NotifyWhen: Change", ...keys),
    },
    config: { smtp: { host: "127.0.0.1", port: smtp.port } },
  });
  const told = async (script, values) => {
    const { headers } = await server.runsync(script, json(values));
    return (await server.get(`runs/${headers.get("x-webact-run-id")}`)).notifications.map((
      { to },
    ) => to.slice(0, 3)).join();
  };
  for (
    const [values, expected] of [[{}, ""], [{ say: "warning" }, "all"], [{ code: 1 }, "all,ops"]]
  ) {
    assert.equal(await told("output", values), expected);
  }
  assert.match(
    (await until(() => smtp.mails.find(({ subject }) => subject.endsWith("output")))).text,
    /--- stderr ---\nwarning/,
  );

  for (const [code, expected] of [[0, ""], [1, "all,ops"], [1, ""]]) {
    assert.equal(await told("change", { code }), expected);
  }
  await server.stop();
  const database = new DatabaseSync(server.directory.at("data/.webact/webact.db"));
  database.exec("UPDATE alerts SET toldAt = toldAt - 86400000");
  database.close();
  await server.start();
  for (const [code, expected] of [[1, "all,ops"], [1, ""], [0, "all,ops"], [0, ""]]) {
    assert.equal(await told("change", { code }), expected);
  }
  await until(() => smtp.mails.some(({ subject }) => subject.endsWith("change: RECOVERED")));
});
