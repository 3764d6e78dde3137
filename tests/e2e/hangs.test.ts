import assert from "node:assert/strict";
import { freePort, isAlive, outputOf, testWith } from "../support/machine.ts";
import { sleep, until } from "../support/wait.ts";
import { HANG, sh, startServer } from "../support/webact.ts";

const connect = (server) =>
  Deno.connect({ hostname: "127.0.0.1", port: Number(new URL(server.url).port) });

Deno.test("the port opens again after descriptors ran out, and scripts are as they were", async () => {
  await using server = await startServer({
    scripts: { job: sh("echo ok") },
    launcher: ["sh", "-c", 'ulimit -n 128 && exec "$@"', "sh"],
  });
  const idle = await Promise.allSettled(Array.from({ length: 150 }, () => connect(server)));
  await until(() => /Too many open files/.test(server.log));
  server.write("job", sh("echo new"));
  await sleep(700);
  for (const { value } of idle) value?.close();
  await until(async () => (await server.runsync("job")).text === "new\n");
});

Deno.test("a FIFO in script-dir stops neither a change of directory nor the shutdown", async () => {
  await using server = await startServer();
  for (const name of ["first", "second"]) {
    await outputOf(["mkfifo", server.directory.at("scripts/fifo")]);
    await sleep(200);
    Deno.removeSync(server.directory.at("scripts"), { recursive: true });
    server.write(name, sh(""));
    await until(async () => (await server.get("scripts"))[0].script.name === name);
    await sleep(500);
  }
  await outputOf(["mkfifo", server.directory.at("scripts/fifo")]);
  await sleep(200);
  assert.equal(await server.stop(), 0);
});

Deno.test("SIGHUP during recovery is a reload, once the server is up", async () => {
  await using server = await startServer({
    scripts: {
      job: sh(
        "trap 'touch \"$TEST_DIR/told\"' TERM; echo up; for i in $(seq 1200); do sleep 0.1; done 2>&-",
      ),
    },
  });
  await server.printed(await server.run("job"), /up/);
  await server.stop("SIGKILL");
  const started = server.start();
  await until(() => server.directory.list("").includes("told"));
  server.process.kill("SIGHUP");
  await started;
  await until(() => /Reloaded/.test(server.log));
});

Deno.test("neither DENO_SERVE_ADDRESS nor SIGUSR1 opens another port", async () => {
  const port = freePort();
  await using server = await startServer({
    scripts: { job: sh("kill -USR1 $$; echo ignored"), hangup: sh("kill -HUP $$; echo ignored") },
    env: { DENO_SERVE_ADDRESS: `tcp:127.0.0.1:${port}` },
  });
  assert.notEqual(new URL(server.url).port, String(port));
  // Deno begins to listen for the signal after half a second.
  await sleep(800);
  server.process.kill("SIGUSR1");
  await sleep(300);
  for (const name of ["job", "hangup"]) assert.equal((await server.runsync(name)).text, "");
  assert.doesNotMatch(server.log, /debugger/i);
});

Deno.test("unproven senders share a bounded room, and a stalled upload gives its part back", async () => {
  await using server = await startServer({
    scripts: { hook: sh("", "WebhookSecret: s") },
    config: { secrets: { s: "secret" }, limits: { webhook: 1_000_000 } },
  });
  const stall = async () => {
    const connection = await connect(server);
    const head = "POST /api/v1/scripts/hook/run HTTP/1.1\r\nHost: localhost\r\n" +
      "X-Hub-Signature-256: junk\r\nContent-Length: 1000000\r\n\r\n";
    await new Blob([head, new Uint8Array(990_000)]).stream().pipeTo(connection.writable, {
      preventClose: true,
    });
    return connection;
  };
  const stalled = await Promise.all([1, 2, 3, 4].map(stall));
  const send = async (size) =>
    (await server.runsync("hook", {
      body: new Uint8Array(size),
      headers: { "X-Gitlab-Token": "secret" },
    })).status;
  // A probe that came sooner could take the room of one of the four.
  const inputs = server.directory.at("data/.webact/inputs");
  await until(async () => parseInt(await outputOf(["du", "-sk", inputs])) * 1024 >= 4 * 980_000);
  assert.equal(await send(900_000), 503);
  assert.equal(await send(1000), 200);
  for (const connection of stalled) {
    const answer = new Uint8Array(12);
    await connection.read(answer);
    assert.match(new TextDecoder().decode(answer), /408|503/);
    connection.close();
  }
  assert.equal(await send(900_000), 200);
  assert.deepEqual(server.leftovers(), []);
});

Deno.test("with a wrong proof, a hidden script answers like a missing one", async () => {
  await using server = await startServer({
    scripts: {
      hook: sh("", "WebhookSecret: s", "Access: boss"),
      off: sh("", "WebhookSecret: s", "Enabled: false"),
      plain: sh(""),
    },
    config: { secrets: { s: "secret" }, auth: { anonymous: "viewer" } },
  });
  const stale = { "webhook-signature": "v1,x", "webhook-id": "1", "webhook-timestamp": "1" };
  for (const headers of [{ "X-Hub-Signature-256": "junk" }, { "X-Gitlab-Token": "junk" }, stale]) {
    for (const method of ["HEAD", "GET", "POST"]) {
      const answers = new Set();
      for (const name of ["hook", "off", "plain", "missing"]) {
        const { status, text } = await server.runsync(name, { method, headers });
        answers.add(status + text);
      }
      assert.match([...answers].join("\n"), /^401.*$/);
    }
  }
});

testWith(
  ["prlimit"],
  "while no file can be opened, that is listed, and no descendant or file is left",
  async () => {
    await using server = await startServer({
      scripts: {
        job: sh(`${HANG} & near=$!; setsid ${HANG} & echo $near $! .; wait`, "Timeout: 3s"),
      },
    });
    const [, inGroup, escaped] = await server.printed(await server.run("job"), /(\d+) (\d+) \./);
    const limitTo = (files) =>
      outputOf(["prlimit", "--pid", String(server.process.pid), `--nofile=${files}:`]);
    await limitTo(5);
    await until(async () => !await isAlive(inGroup));
    await limitTo(1000);
    assert.equal((await server.finished("1")).state, "timed-out");
    assert.equal(await isAlive(escaped), false);

    // These go over the connection that is already open.
    await until(() => server.leftovers().length === 0);
    await limitTo(16);
    assert.equal((await server.runsync("job", { body: "refused" })).status, 503);
    assert.match(JSON.stringify(await server.get("attention")), /too many open files/);
    const comeBack = server.dropScriptDir();
    await sleep(700);
    comeBack();
    await limitTo(1000);
    assert.equal((await server.call("/healthz")).status, 200);
    await until(() => server.leftovers().length === 0);
  },
);
