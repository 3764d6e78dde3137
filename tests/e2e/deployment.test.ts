import assert from "node:assert/strict";
import { dirname } from "node:path";
import { bearer, PASSWORD, token, user } from "../support/accounts.ts";
import {
  command,
  freePort,
  makeCertificates,
  ROOT,
  temporaryDirectory,
  testWith,
} from "../support/machine.ts";
import { startNginx } from "../support/nginx.ts";
import { collect } from "../support/streams.ts";
import { until } from "../support/wait.ts";
import { gate, json, sh, startServer, WEBACT } from "../support/webact.ts";

testWith(
  ["openssl"],
  "tls.cert-file and tls.key-file serve HTTPS, with a Secure cookie",
  async () => {
    using directory = temporaryDirectory();
    const { ca, cert, key } = await makeCertificates(directory, [], { rsa: true });
    await using server = await startServer({
      config: {
        tls: { "cert-file": cert, "key-file": key },
        auth: { users: [user("admin", "admin")] },
      },
    });
    using client = Deno.createHttpClient({ caCerts: [Deno.readTextFileSync(ca)] });
    const { headers } = await server.call("session", {
      ...json({ name: "admin", password: PASSWORD }),
      client,
    });
    assert.match(server.url, /^https:/);
    assert.match(headers.get("set-cookie"), /; Secure/);
    const Cookie = headers.get("set-cookie").split(";")[0];
    const sameSite = { Cookie, Origin: server.url };
    assert.equal(
      (await server.call("scripts/job", { method: "PUT", body: sh(""), headers: sameSite, client }))
        .status,
      200,
    );
  },
);

testWith(["nginx"], "through nginx under a sub-path, output and events arrive live", async () => {
  const port = freePort();
  const baseUrl = `http://127.0.0.1:${port}/tools/webact`;
  await using server = await startServer({
    scripts: { "a b": sh(`wc -c < "$2" | tr -d ' \n'; ${gate()}; printf ' done'`) },
    config: { "base-url": baseUrl, "auth": { tokens: [token("ci", "operator")] } },
  });
  await using _nginx = await startNginx(new URL(server.url).origin, port);
  Object.assign(server, { url: baseUrl, headers: bearer("ci") });
  assert.equal((await server.call("/")).headers.get("location"), "/tools/webact/app");
  assert.match(await server.get("/app"), /src="\/tools\/webact\/app\/assets\/app/);

  await using events = collect(await server.fetch("events"));
  const id = await server.run("a b", { body: new Uint8Array(5e6) });
  await using output = collect(await server.fetch(`runs/${id}/stdout?follow=true`));
  await until(() => output.text === "5000000" && events.text.includes('"running"'));
  server.open();
  await until(() => output.ended);
  assert.equal(output.text, "5000000 done");
});

testWith(["nginx"], "nginx in front of a server without auth opens nothing", async () => {
  const port = freePort();
  await using server = await startServer({
    config: { "base-url": `http://127.0.0.1:${port}/tools/webact` },
  });
  await using _nginx = await startNginx(new URL(server.url).origin, port);
  server.url = server.config["base-url"];
  assert.equal((await server.call("scripts")).status, 403);
});

testWith(["promtool"], "metrics count runs, and pass promtool", async () => {
  await using server = await startServer({
    scripts: {
      'odd "\\ name': sh("exit 1"),
      "ok": sh(""),
      "slow": sh(gate(), "Concurrency: Queue"),
    },
  });
  for (const name of ['odd "\\ name', "ok", "ok"]) await server.runsync(name);
  for (const name of ["slow", "slow", "slow"]) await server.run(name);
  const text = await server.get("/metrics");
  server.open();
  for (
    const line of [
      'runs_total{script="ok",state="succeeded"} 2',
      'runs_total{script="odd \\"\\\\ name",state="failed"} 1',
      'run_duration_seconds_count{script="ok"} 2',
      'runs_running{script="slow"} 1',
      'runs_queued{script="slow"} 2',
      `last_success_timestamp_seconds{script="ok"} ${
        Date.parse((await server.get("runs/3")).finishedAt) / 1000
      }`,
      "outbox_depth 0",
    ]
  ) assert.ok(text.includes(`\nwebact_${line}\n`), line);
  assert.deepEqual(await command(["promtool", "check", "metrics"], { input: text }), {
    code: 0,
    stdout: "",
    stderr: "",
  });
});

testWith(["systemd-analyze"], "the service units pass systemd-analyze verify", async () => {
  using directory = temporaryDirectory();
  for (
    const [unit, flags] of [
      ["webact.service", []],
      ["webact-worker.service", []],
      ["webact-worker@.service", []],
      ["webact-user.service", ["--user"]],
    ]
  ) {
    // verify wants the program to exist where the unit says.
    const text = Deno.readTextFileSync(`${ROOT}packaging/${unit}`).replace(
      /^(Exec\w+=)\S+/gm,
      "$1/bin/true",
    );
    const verify = [
      "systemd-analyze",
      ...flags,
      "verify",
      "--recursive-errors=no",
      directory.write(unit, text),
    ];
    const { code, stdout, stderr } = await command(verify, {
      env: { XDG_RUNTIME_DIR: directory.path },
    });
    assert.equal(code, 0, stdout + stderr);
    assert.ok(!(stdout + stderr).includes(unit), stdout + stderr);
  }
});

Deno.test({
  name: "under the journal, text and JSON lines both carry their priority",
  ignore: Deno.build.os !== "linux",
  async fn() {
    using directory = temporaryDirectory();
    for (
      const [format, start] of [["text", ""], [
        "json",
        '{"time":"[^"]+","level":"\\w+","message":"',
      ]]
    ) {
      const log = directory.write(format, "");
      const { dev, ino } = Deno.statSync(log);
      const config = { "log": { format }, "data-dir": "data", "bind": { port: 0 }, "odd": 1 };
      await using server = new Deno.Command("sh", {
        args: ["-c", 'exec "$@" 2>> "$0"', log, ...WEBACT, "config.json"],
        cwd: dirname(directory.write("config.json", JSON.stringify(config))),
        env: { JOURNAL_STREAM: `${dev}:${ino}` },
      }).spawn();
      await until(() => directory.read(format).includes("listening"));
      server.kill();
      assert.match(directory.read(format), new RegExp(`^<4>${start}config.json:1: unknown`, "m"));
      assert.match(directory.read(format), new RegExp(`^<6>${start}Webact .* listening`, "m"));
    }
  },
});
