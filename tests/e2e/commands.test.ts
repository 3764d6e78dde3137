import assert from "node:assert/strict";
import manifest from "../../deno.json" with { type: "json" };
import { command, outputOf, ROOT, temporaryDirectory, testWith } from "../support/machine.ts";
import { borrowServer } from "../support/shared-server.ts";
import { collect } from "../support/streams.ts";
import { until } from "../support/wait.ts";
import { form, gate, HANG, json, sh, startServer, WEBACT, webact } from "../support/webact.ts";

function spawn(server, ...args) {
  const [program, ...rest] = [...WEBACT, ...args, "--url", server.url];
  const child = new Deno.Command(program, { args: rest, stdout: "piped", stderr: "null" }).spawn();
  return { child, stdout: collect(new Response(child.stdout)) };
}

Deno.test("--version and --help; a mistyped command does not start a server", async () => {
  const [, version] = /^webact (\S+)(?: \([\da-f]{7}(?:, modified)?\))?\n$/
    .exec((await webact(["--version"])).stdout);
  assert.equal(version, manifest.version);
  assert.match((await webact(["--help"])).stdout, /--script-dir/);
  assert.partialDeepStrictEqual(await webact(["chek"]), {
    code: 2,
    stderr: "webact: 'chek' is neither a command nor a config file; see webact --help\n",
  });
});

Deno.test("init writes a set-up that checks and serves, and overwrites nothing", async () => {
  await using server = await startServer({
    args: ["new/config.jsonc"],
    async prepare({ directory }) {
      directory.write("new/scripts/backup.sh", sh("echo mine"), 0o755);
      assert.match((await webact(["init", directory.at("new")])).stdout, /kept .*backup.sh/);
    },
  });
  assert.equal((await server.runsync("backup.sh")).text, "mine\n");
  assert.equal((await server.runsync("hello.sh")).text, "Hello, world!\n");
  const { code, stdout } = await webact(["check", server.directory.at("new/config.jsonc")]);
  assert.deepEqual([code, stdout], [0, "5 scripts, 0 errors, 0 warnings\n"]);
});

testWith(
  ["git"],
  "init makes a repository of the examples alone, but none inside another",
  async () => {
    using directory = temporaryDirectory();
    const git = (...args) => outputOf(["git", "-C", directory.at("new/scripts"), ...args]);
    const env = { HOME: directory.at("home"), GIT_CONFIG_NOSYSTEM: "1" };
    directory.write("new/scripts/.passwords", "mine");
    assert.match((await webact(["init", directory.at("new")], { env })).stdout, /made .*git/);
    assert.match(await git("log", "--format=%an: %s"), /^Webact: Add the examples$/);
    assert.equal(await git("status", "--short"), "?? .passwords");

    const inner = await webact(["init", directory.at("new/scripts/inner")], { env });
    assert.match(inner.stdout, /lie in the git repository/);
    assert.equal(await git("status", "--short", "inner/scripts"), "?? inner/scripts/");
    assert.equal(await git("-C", "inner/scripts", "rev-parse", "--show-prefix"), "inner/scripts/");
  },
);

testWith(["bash", "python3"], "the examples do what they say", async () => {
  const denoDirectory = Deno.execPath().replace(/\/[^/]*$/, "");
  await using server = await startServer({
    config: { "script-dir": `${ROOT}examples`, "extra-path": [denoDirectory] },
  });
  assert.deepEqual((await server.get("scripts")).flatMap(({ script }) => script.problems), []);
  for (
    const [name, init, expected] of [
      ["disk-report.sh", { query: "?limit=100" }, /^Filesystem/],
      ["status.py", {}, /"askedFrom": "127.0.0.1"/],
      ["checksums.sh", form(["files", "abc", "a.txt"]), /^ba7816bf\w{56} {2}3 bytes\n$/],
      ["format-json.ts", json({ json: "[1, 2]", compact: true }), /^\[1,2\]\n$/],
      ["countdown.sh", { query: "?seconds=1" }, /100%.*Done/s],
      ["backup.sh", {}, /^Wrote .*tar\.gz\n$/],
    ]
  ) {
    const { status, text } = await server.runsync(name, init);
    assert.equal(status, 200, name);
    assert.match(text, expected);
  }
});

Deno.test("check reports file:line, fails on errors, and points out dormant schedules", async () => {
  using directory = temporaryDirectory();
  const check = () => webact(["check", "c.json"], { cwd: directory.path });
  directory.write("c.json", '{\n"script-dir": "s", "data-dir": "d",\n"app-nane": "x"}');
  directory.write("s/dormant", sh("", "Schedule: daily"), 0o755);
  assert.doesNotMatch((await check()).stdout, /original/);
  directory.write("d/dormant/run.json", "{}");
  const warned = await check();
  assert.equal(warned.code, 0);
  assert.match(
    warned.stdout,
    /^c.json:3: warning: unknown key app-nane; did you mean app-name\?\n.*s\/dormant:3: warning: .*dormant/,
  );

  directory.write("s/typo", sh("", "Category: A", "Shedule: daily"), 0o755);
  const failed = await check();
  assert.equal(failed.code, 1);
  assert.match(failed.stdout, /s\/typo:4: Unknown key "Shedule"; the nearest is Schedule\n/);
});

Deno.test("new-token's token works with its entry, in run, list and logs", async () => {
  const [, token, entry] = /^(webact_\S+)$.*^(\{.*\})$/ms.exec(
    (await webact(["new-token", "ci"])).stdout,
  );
  const body = 'echo "$WEBACT_PARAM_WORD"; cat "$WEBACT_PARAM_DOC" >&2; exit 7';
  await using server = await startServer({
    scripts: { job: sh(body, "Param: word=Line", "Param: doc=File required") },
    config: { auth: { tokens: [JSON.parse(entry)] } },
  });
  const client = (...args) =>
    webact(args, { env: { WEBACT_URL: server.url, WEBACT_TOKEN: token } });
  const file = server.directory.write("doc.txt", "a\r\nb\n");
  const printed = { stdout: "@a=b\n", stderr: "a\r\nb\n" };
  assert.deepEqual(await client("run", "job", "word=@@a=b", `doc=@${file}`), {
    code: 7,
    ...printed,
  });
  assert.deepEqual(await client("logs", "job"), { code: 0, ...printed });
  assert.equal(JSON.parse((await client("logs", "job", "--json")).stdout).user, "ci");
  assert.match((await client("list")).stdout, /^NAME +STATE.*\njob +failed +\d{4}-/);
  assert.equal(JSON.parse((await client("list", "--json")).stdout)[0].output.returnCode, 7);

  assert.equal((await client("run", "job")).stderr, 'webact: Parameter "doc" is required\n');
  assert.match((await client("list", "--token", "wrong")).stderr, /credentials are not valid/);
  await server.stop();
  assert.match((await client("list")).stderr, /^webact: Cannot reach http.*refused\n$/);
});

Deno.test("run streams output and cancels on Ctrl-C; logs -f follows to the end", async () => {
  await using server = await borrowServer({
    scripts: { job: sh(`printf one; ${gate()}; printf two; ${HANG}`) },
  });
  const run = spawn(server, "run", "job");
  await until(() => run.stdout.text === "one");
  const logs = spawn(server, "logs", "job", "-f");
  await until(() => logs.stdout.text === "one");
  server.open();
  await until(() => run.stdout.text === "onetwo");
  run.child.kill("SIGINT");
  assert.deepEqual([(await run.child.status).code, (await logs.child.status).code], [130, 0]);
  await until(() => run.stdout.ended && logs.stdout.ended);
  assert.deepEqual([logs.stdout.text, (await server.runs())[0].state], ["onetwo", "cancelled"]);
});

Deno.test("the npm package has the project's version", () => {
  assert.equal(JSON.parse(Deno.readTextFileSync(`${ROOT}package.json`)).version, manifest.version);
});

Deno.test("check takes scripts by their path, and speaks of the original's mail for a HOCON config", async () => {
  using directory = temporaryDirectory();
  const check = (...args) => webact(["check", ...args], { cwd: directory.path });
  directory.write("s/good", sh("", "Schedule: daily", "WebhookSecret: deploy"), 0o755);
  directory.write("s/bad.sh", sh("", "Timeout: soon"), 0o755);
  assert.partialDeepStrictEqual(await check("s/good"), {
    code: 0,
    stdout: "1 script, 0 errors, 0 warnings\n",
  });
  const { code, stdout } = await check("s/bad.sh", "s/good", "s/gone.sh");
  assert.equal(code, 1);
  assert.match(
    stdout,
    /^s\/gone.sh: .*no such file\ns\/bad.sh:3: Timeout: .*\n2 scripts, 2 errors/,
  );

  directory.write("webact.conf", 'webact { script-dir = s, smtp.host = "" }');
  const migrating = (await check("s/good", "--config", "webact.conf")).stdout;
  assert.match(migrating, /no secret of that name.*dormant.*empty smtp.host.*MX/s);
});

testWith(["python3"], "run asks a script's Confirm on a terminal, and only there", async () => {
  await using server = await borrowServer({
    scripts: { wipe: sh("echo wiped", "Confirm: This wipes staging") },
  });
  const args = ["run", "wipe", "--url", server.url];
  const onTerminal = async (input, ...more) => {
    const python =
      "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))";
    const { code, stdout } = await command(["python3", "-c", python, ...WEBACT, ...args, ...more], {
      input,
    });
    return [code, stdout.includes("This wipes staging"), stdout.includes("wiped")];
  };
  assert.deepEqual(await onTerminal("n\n"), [1, true, false]);
  assert.deepEqual(await onTerminal("y\n"), [0, true, true]);
  assert.deepEqual(await onTerminal("", "--yes"), [0, false, true]);
  assert.equal((await webact(args)).stdout, "wiped\n");
});

Deno.test("commands say what would otherwise surprise", async () => {
  await using server = await startServer({
    scripts: { odd: sh("true", "SuccessCode: 3"), slow: sh(HANG), waiting: sh("true") },
    config: { limits: { running: 1 } },
  });
  const client = (...args) => webact([...args, "--url", server.url]);
  assert.match((await client("run", "odd")).stderr, /exit code 0 is not a SuccessCode/);
  assert.match((await client("logs", "slow", "--run", "1")).stderr, /is of "odd", not "slow"/);
  await server.run("slow");
  await server.run("waiting");
  assert.match((await client("list")).stdout, /slow +running.*\nwaiting +queued/);
  assert.match((await webact(["calendar", "02:30 BST"])).stderr, /BST is Asia\/Dhaka/);
});
