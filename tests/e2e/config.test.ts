import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { bearer, token } from "../support/accounts.ts";
import { temporaryDirectory } from "../support/machine.ts";
import { until } from "../support/wait.ts";
import { sh, startServer, webact } from "../support/webact.ts";

const titleOf = async (server) => /<title>(.*)<\/title>/.exec(await server.get("/app"))[1];

Deno.test("flags win over variables, and variables over the file", async () => {
  await using server = await startServer({
    config: { "app-name": "File", "bind": { port: 1 } },
    env: { WEBACT_APP_NAME: "Variable", WEBACT_SCRIPT_DIR: "absent", WEBACT_PORT: "2" },
    args: ["config.json", "--script-dir", "flag"],
    prepare: ({ directory }) => directory.write("flag/job", sh(""), 0o755),
  });
  assert.equal(await titleOf(server), "Variable");
  assert.equal((await server.get("scripts")).length, 1);
  assert.match(server.url, /^http:\/\/127\.0\.0\.1:\d{4,}$/);
});

Deno.test("a config means the same in each syntax and however it was saved", async () => {
  const jsonc =
    '// A comment\n{ "app-name": "Café", "script-dir": "scripts", "tmp-dir": "tmp", }\n';
  const hocon =
    'include "more.conf"\nwebact {\n  # A comment\n  app-name = "Café"\n  tmp-dir = ${java.io.tmpdir}"/w"\n}\n';
  await using server = await startServer();
  const { write, at, list } = server.directory;
  write("more.conf", "webact.script-dir = scripts");
  for (
    const [name, content] of [
      ["a.jsonc", `\ufeff${jsonc.replaceAll("\n", "\r\n")}`],
      [
        "b.json",
        Buffer.from(`\ufeff{"Webact": ${jsonc.replace("app-name", "appName")}}`, "utf16le"),
      ],
      ["c.conf", hocon],
      ["d.conf", Buffer.from(hocon.replaceAll("\n", "\r\n"), "latin1")],
    ]
  ) {
    await server.stop();
    await server.start({ args: [write(name, content)], env: { TMPDIR: at("system") } });
    assert.equal(await titleOf(server), "Café", name);
  }
  assert.deepEqual(list("system/w"), [".webact"]);
  assert.deepEqual(server.log.match(/d?\.\w+:\d+: .*/g), [
    "d.conf:4: this line is not UTF-8 and is read as Windows-1252; save the file as UTF-8",
  ]);
});

Deno.test("what keeps the server from starting is one line that names the cause", async () => {
  await using running = await startServer();
  using directory = temporaryDirectory();
  const port = new URL(running.url).port;
  let fetched = false;
  await using web = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => new Response(String(fetched = true)),
  );
  const file = (name, text) => [directory.write(name, text)];
  for (
    const [args, cause] of [
      [["--port", port], /port \d+: Address already in use/],
      [["--port", "http"], /--port: bind.port must be a whole number in 0..65535, not "http"/],
      [["--data-dir", running.config["data-dir"]], /Another Webact is already using data-dir/],
      [["--data-dir", "/dev/null/data"], /Cannot create data-dir \/dev\/null\/data/],
      [["--script-dir", "absent"], /script-dir \S+absent is not a directory/],
      [["absent.conf"], /absent.conf: cannot read the config file/],
      [
        file("1.json", '{\n"limits": {\n"body": "lots"}}'),
        /1.json:3: limits.body must be .*"10MiB", not "lots"/,
      ],
      [file("2.json", '{\n"bind": {"port": 1\n'), /2.json:\d: not valid JSON/],
      [
        file("3.conf", "webact {\n bind { port = 1 }\n"),
        /3.conf:2: its braces or brackets do not pair up/,
      ],
      [
        file("4.conf", `include url("http://127.0.0.1:${web.addr.port}/")`),
        /only a local config file/,
      ],
      [
        file("5.json", '{"secrets": {"a": {"env": "UNSET"}}}'),
        /secrets.a refers to the variable UNSET, which is not set/,
      ],
      [file("6.json", '{"time-zone": "Mars/Base"}'), /time-zone must be a time zone/],
      [["--prot", "1"], /Unknown option '--prot'/],
    ]
  ) {
    const env = { WEBACT_DATA_DIR: directory.at("data"), WEBACT_PORT: "0" };
    const { code, stderr } = await webact(args, {
      cwd: directory.path,
      env,
      signal: AbortSignal.timeout(20_000),
    });
    assert.match(stderr, /^webact: .*\n$/, String(cause));
    assert.match(stderr, cause);
    assert.notEqual(code, 0);
  }
  assert.equal(fetched, false);
});

Deno.test("SIGHUP takes new tokens, and keeps the old ones if the file is wrong", async () => {
  await using server = await startServer({
    config: { auth: { tokens: [token("old", "viewer")] } },
  });
  const statuses = () =>
    Promise.all(
      [bearer("old"), bearer("new"), {}].map(async (headers) =>
        (await server.call("scripts", { headers })).status
      ),
    );
  for (const wrong of [{ auth: { tokens: [token("new", "king")] } }, {}]) {
    await server.reload(wrong);
    assert.deepEqual(await statuses(), [200, 401, 401]);
  }
  await server.reload({ auth: { tokens: [token("new", "viewer")] } });
  assert.deepEqual(await statuses(), [401, 200, 401]);
});

Deno.test("logs are a line an event, as JSON on request", async () => {
  await using server = await startServer({
    scripts: { 'a "b"': sh("") },
    config: { log: { format: "json" } },
  });
  await server.runsync('a "b"');
  await until(() => server.log.includes("Run succeeded"));
  const lines = server.log.trim().split("\n").map((line) => JSON.parse(line));
  assert.partialDeepStrictEqual(lines.at(-1), {
    level: "info",
    message: "Run succeeded",
    script: 'a "b"',
    run: 1,
  });
});

Deno.test("a .env, deno.json or package.json in the working directory has no effect", async () => {
  await using server = await startServer({
    scripts: { job: sh('echo "${LEAKED-clean}"') },
    prepare({ directory }) {
      directory.write(".env", "LEAKED=yes\nWEBACT_APP_NAME=Leaked\n");
      for (const name of ["deno.json", "package.json", "deno.lock"]) {
        directory.write(name, "{ broken");
      }
    },
  });
  assert.deepEqual([await titleOf(server), (await server.runsync("job")).text], [
    "Webact",
    "clean\n",
  ]);
});

Deno.test("repeated objects merge, with a warning that names both lines", async () => {
  const tokens = JSON.stringify([token("ci", "viewer")]);
  const text = `{"script-dir": "scripts", "data-dir": "data",\n"auth": {"tokens": ${tokens}},\n\n` +
    '"auth": {}, "Auth": {"session-lifetime": "1d"},\n"webact": {"auth": {}}}';
  await using server = await startServer({
    args: ["twice.jsonc"],
    prepare: ({ directory }) => directory.write("twice.jsonc", text),
  });
  assert.equal((await server.call("scripts")).status, 401);
  assert.equal((await server.call("scripts", { headers: bearer("ci") })).status, 200);
  assert.match(
    server.log,
    /twice.jsonc:4: auth is given on line 2 and on line 4; the two are merged/,
  );
});

Deno.test("an unquoted number stays as it was written", async () => {
  const numbers = '"A": 1.10, "B": 12345678901234567890, "C": 1e3';
  await using server = await startServer({ scripts: { job: sh('echo "$A $B $C"') } });
  const rest =
    '"script-dir": "scripts", "data-dir": "data", "limits": {"body": 1e9, "queued": 0.0}';
  for (
    const [name, text, env] of [
      ["a.json", `{${rest}, "env": {${numbers}}}`],
      ["b.conf", `${rest}\nv = 1.10\nenv { ${numbers.replace("1.10", "${v}")} }`],
      ["c.json", `{${rest}}`, { WEBACT_ENV: `{${numbers}}` }],
    ]
  ) {
    await server.stop();
    await server.start({ args: [server.directory.write(name, text)], env });
    assert.equal((await server.runsync("job")).text, "1.10 12345678901234567890 1e3\n", name);
  }
});

Deno.test("no config makes check hang", async () => {
  using directory = temporaryDirectory();
  for (
    const text of [
      `${"/".repeat(80)}\n"app-name": "x"`,
      `${"/**/ ".repeat(5000)}"app-name": "x"`,
      `${"\r".repeat(1 << 20)}{}`,
      `{"env": {"A": "${"x ".repeat(1 << 20)}"}, "bind.prot": 1}`,
      `a = "${'\\"'.repeat(1 << 18)}`,
    ]
  ) {
    const { code } = await webact(["check", directory.write("c.jsonc", text)], {
      cwd: directory.path,
      signal: AbortSignal.timeout(60_000),
    });
    assert.ok(code <= 1, text.slice(0, 20));
  }
});

Deno.test("the original's launch lines work, and Kubernetes' WEBACT_PORT is ignored", async () => {
  await using server = await startServer({ config: { "app-name": "File" } });
  const env = { WEBACT_PORT: "tcp://10.0.0.5:8011", WEBACT_SMTP_PORT: "tcp://10.0.0.6:25" };
  for (
    const [args, title] of [
      [["-J-Xmx100m", server.configPath], "File"],
      [["-java-home", "/jdk", `-Dconfig.file=${server.configPath}`, "-Dlogback.x=y"], "File"],
      [["-Dwebact.app-name=Property", "-J-Dconfig.file=config.json"], "Property"],
    ]
  ) {
    await server.stop();
    await server.start({ args, env });
    assert.equal(await titleOf(server), title);
  }
  assert.equal((await webact(["check", server.configPath], { env })).code, 0);
});
