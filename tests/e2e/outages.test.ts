import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { bearer, token } from "../support/accounts.ts";
import { startSmtp } from "../support/mail.ts";
import { becomes, sleep, soon, until } from "../support/wait.ts";
import { gate, HANG, LOSES_OUTPUT, sh, startServer } from "../support/webact.ts";

const DATABASE = "data/.webact/webact.db";
const TO_OPS = "NotifyErrorMail: ops@example.test";
const relay = ({ port }) => ({ smtp: { host: "127.0.0.1", port } });
const states = async (server, script) =>
  (await server.runs(script)).map(({ state }) => state).join();

/** A script that is due once, shortly. Returns that moment. */
function scheduleSoon(server) {
  server.write("once", sh("", `Schedule: @${soon()}`, "CatchUp: true"));
  return until(async () => Date.parse((await server.script("once")).nextRun));
}

Deno.test("queued runs, retries and a CatchUp time wait for script-dir to come back", async () => {
  await using server = await startServer({
    scripts: {
      queue: sh(`echo begun; ${gate()}`, "Concurrency: Queue"),
      retry: sh(
        `echo begun; ${gate()}; [ "$WEBACT_TRIGGER" = retry ]`,
        "Retry: 1",
        "RetryDelay: 10ms",
      ),
    },
  });
  for (const name of ["queue", "queue", "retry"]) await server.run(name);
  for (const id of ["1", "3"]) await server.printed(id, /begun/);
  const due = await scheduleSoon(server);
  const comeBack = server.dropScriptDir();
  server.open();
  await becomes(() => states(server), "succeeded,queued,failed,queued");
  await sleep(due + 1500 - Date.now());
  assert.equal(await states(server), "succeeded,queued,failed,queued");
  comeBack();
  await until(async () =>
    await states(server) === "succeeded,succeeded,failed,succeeded,succeeded"
  );
  assert.equal((await server.runs("once"))[0].trigger, "catch-up");
});

Deno.test("a failure notifies though its script is gone, or its retry is cancelled", async () => {
  await using smtp = await startSmtp();
  await using server = await startServer({
    scripts: {
      deleted: sh(`${gate()}; exit 1`, "Retry: 1", "RetryDelay: 10ms", TO_OPS),
      cancelled: sh("exit 1", "Retry: 1", "RetryDelay: 1h", TO_OPS),
      crashed: sh(HANG, TO_OPS),
    },
    config: relay(smtp),
  });
  await server.finished(await server.run("cancelled"));
  await server.cancel("2");
  await server.run("deleted");
  await server.run("crashed");
  Deno.removeSync(server.directory.at("scripts/deleted"));
  server.open();
  await until(async () => (await server.runs("deleted"))[1].notifications[0].state === "sent");
  server.dropScriptDir();
  await server.restart("SIGKILL");
  await until(() => smtp.mails.length === 3);
  assert.deepEqual(
    smtp.mails.map(({ subject }) => subject),
    ["cancelled", "deleted", "crashed"].map((name) => `[Webact] Run ${name}: FAILED`),
  );
});

Deno.test("with the database locked, reads go on, runs get 503, and a due run is made up", async () => {
  await using server = await startServer({ scripts: { job: sh("echo ok") } });
  const due = await scheduleSoon(server);
  const other = new DatabaseSync(server.directory.at(DATABASE));
  other.exec("PRAGMA busy_timeout = 30000; BEGIN IMMEDIATE");
  let answer;
  const refused = server.runsync("job").then((result) => answer = result);
  for (let read = 0; read < 5; read++) await server.runs();
  assert.equal(answer, undefined);
  await refused;
  assert.deepEqual([answer.status, answer.headers.get("retry-after")], [503, "5"]);
  assert.match(answer.json.error.message, /locked by another process/);
  const listed = async () => JSON.stringify(await server.get("attention"));
  assert.match(await listed(), /database is locked by another process/);

  await sleep(due + 500 - Date.now());
  const patient = server.runsync("job");
  await sleep(200);
  other.close();
  assert.equal((await patient).text, "ok\n");
  await until(async () => await states(server, "once") === "succeeded");
  assert.doesNotMatch(await listed(), /locked/);
  assert.deepEqual(server.leftovers(), []);
});

Deno.test("after a restore, no id is used again and no run shows another's output", async () => {
  await using smtp = await startSmtp();
  await using server = await startServer({
    scripts: { boss: sh("echo SECRET"), silent: sh("", "NotifyMail: all@example.test") },
    config: relay(smtp),
  });
  const { at } = server.directory;
  const database = new DatabaseSync(at(DATABASE));
  database.prepare("VACUUM INTO ?").run(at("backup.db"));
  database.close();
  await server.runsync("boss");
  // The second time, as after an upgrade from format 1.
  for (const [id, lost] of [["2", "webact.db"], ["2", "last-run-id"]]) {
    await server.stop();
    Deno.removeSync(at("data/.webact", lost));
    Deno.copyFileSync(at("backup.db"), at(DATABASE));
    await server.start();
    assert.equal(await server.run("silent"), id);
    assert.doesNotMatch((await until(() => smtp.mails.pop())).text, /SECRET/);
  }
});

Deno.test("a restriction outlasts a half-written file, and a restart meanwhile", async () => {
  const text = sh("echo SECRET", "Access: boss").replace("\n", "\nset -e\n");
  await using server = await startServer({
    scripts: { job: text },
    config: { auth: { tokens: [token("boss", "operator"), token("bob", "operator")] } },
  });
  await server.runsync("job", { headers: bearer("boss") });
  const status = async (name) =>
    (await server.call("runs/1/stdout", { headers: bearer(name) })).status;
  for (let length = 0; length < text.length; length++) {
    server.write("job", text.slice(0, length));
    assert.equal(await status("bob"), 404, text.slice(0, length));
  }
  server.write("job", "");
  assert.equal(await status("boss"), 200);
  assert.equal((await server.runsync("job", { headers: bearer("boss") })).status, 404);
  await server.restart();
  assert.equal(await status("bob"), 404);
  server.write("job", sh("echo for all"));
  assert.equal(await status("bob"), 200);
});

Deno.test("healthz names an emptied data-dir or a corrupt database; lost output is no fault", async () => {
  await using server = await startServer({ scripts: { job: sh("echo ok") } });
  const { at } = server.directory;
  const health = async () => {
    const { status, json } = await server.call("/healthz");
    return `${status} ${json.error?.message}`;
  };
  await server.runsync("job");
  Deno.removeSync(at("data/.webact/output"), { recursive: true });
  assert.match((await server.call("runs/1/stdout")).json.error.message, /no longer stored/);
  assert.equal((await server.runsync("job")).text, "ok\n");
  assert.match(await health(), /^200/);

  Deno.removeSync(at("data"), { recursive: true });
  assert.match(await health(), /^503 .*removed or replaced/);
  await server.restart();
  await server.stop();
  const database = new DatabaseSync(at(DATABASE));
  const { rootpage } = database.prepare("SELECT rootpage FROM sqlite_schema WHERE name = 'runs'")
    .get();
  database.close();
  const bytes = Deno.readFileSync(at(DATABASE));
  Deno.writeFileSync(at(DATABASE), bytes.fill(0xff, (rootpage - 1) * 4096, rootpage * 4096));
  await server.start();
  assert.equal((await server.runsync("job")).status, 503);
  assert.match(await health(), /^503 .*corrupt/);
});

Deno.test("a run whose output cannot be read is not answered as one that never took place", async () => {
  await using server = await startServer({ scripts: { job: sh(LOSES_OUTPUT) } });
  const { status, headers, text } = await server.runsync("job");
  const named = ["run-id", "state", "truncated"].map((name) => headers.get(`x-webact-${name}`));
  assert.deepEqual([status, ...named], [500, "1", "succeeded", "true"]);
  assert.match(text, /^Run 1: job succeeded .* cannot be read: .* no longer stored/);
});
