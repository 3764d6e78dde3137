import assert from "node:assert/strict";
import { dirname } from "node:path";
import { command, mayMount, outputOf, temporaryDirectory, UNSHARE } from "../support/machine.ts";
import { until } from "../support/wait.ts";
import { sh, startServer } from "../support/webact.ts";
import { compileOffline, isRoot } from "./build.ts";

const built = temporaryDirectory();
const FILE = built.at("webact");
const OWN = `webact-${Deno.uid()}`;
const NOBODY = 65534;
/** For the tests that need a place where the file is unpacked, be it by another. */
const cache = temporaryDirectory();
let compiled;

Deno.test.beforeAll(async () => {
  Deno.chmodSync(built.path, 0o755);
  compiled = await compileOffline(built);
  assert.equal(compiled.code, 0, compiled.stderr);
  Deno.chmodSync(FILE, 0o755);
});
Deno.test.afterAll(() => [built, cache].forEach((directory) => directory[Symbol.dispose]()));

const version = (env) => outputOf([FILE, "--version"], { env, clearEnv: true });

Deno.test("without denort, compile says so in a line and writes a file that runs", async () => {
  assert.match(
    compiled.stderr,
    /^Cannot download Deno's runtime for \S+ so the file will be self-unp.*\n$/,
  );
  assert.match(await version({ XDG_CACHE_HOME: cache.path }), /^webact \d/);
});

Deno.test("several first starts at once leave one private copy, which later starts use", async () => {
  using home = temporaryDirectory();
  const env = { HOME: home.path };
  for (const said of await Promise.all([version(env), version(env), version(env)])) {
    assert.match(said, /^webact \d/);
  }
  const [copy, ...others] = home.list(`.cache/${OWN}`);
  assert.deepEqual(others, []);
  assert.equal(Deno.statSync(home.at(".cache", OWN)).mode & 0o777, 0o700);
  const inode = () => Deno.statSync(home.at(".cache", OWN, copy, "deno")).ino;
  const first = inode();
  await version(env);
  assert.equal(inode(), first);
  assert.deepEqual(home.list(".cache"), [OWN], "Deno's cache is inside the private directory");

  // As a cleaner of old files might leave it.
  Deno.removeSync(home.at(".cache", OWN, copy, "webact.mjs"));
  const old = dirname(home.write(`.cache/${OWN}/build-old/deno`, ""));
  Deno.utimeSync(old, 0, 0);
  assert.match(await version(env), /^webact \d/);
  assert.deepEqual(home.list(`.cache/${OWN}`), [copy]);
});

Deno.test("a place that someone else could have prepared is passed over", async () => {
  using directory = temporaryDirectory();
  const { at, write } = directory;
  const { path, list } = cache;
  await version({ XDG_CACHE_HOME: path });
  const [copy] = list(OWN);
  const spoilers = {
    "nothing": () => {},
    "open": (place) => Deno.chmodSync(`${place}/${OWN}`, 0o1777),
    "open above": (place) => Deno.chmodSync(place, 0o775),
    "link": (place) => {
      Deno.renameSync(`${place}/${OWN}`, `${place}/elsewhere`);
      Deno.symlinkSync("elsewhere", `${place}/${OWN}`);
    },
    ...isRoot && {
      "foreign": (place) => Deno.chownSync(`${place}/${OWN}`, NOBODY, null),
      "foreign above": (place) => Deno.chownSync(place, NOBODY, null),
    },
  };
  for (const [name, spoil] of Object.entries(spoilers)) {
    for (const file of list(`${OWN}/${copy}`)) {
      write(`${name}/${OWN}/${copy}/${file}`, sh("echo planted"), 0o700);
    }
    Deno.chmodSync(at(name), 0o755);
    Deno.chmodSync(at(name, OWN), 0o700);
    spoil(at(name));
    const said = await version({ XDG_CACHE_HOME: at(name), TMPDIR: path });
    assert.match(said, name === "nothing" ? /^planted$/ : /^webact \d/, name);
  }
});

Deno.test({
  name: "with no place to unpack, or a file cut short, one line gives each reason",
  ignore: !mayMount,
  async fn() {
    using directory = temporaryDirectory();
    const short = directory.write("short", Deno.readFileSync(FILE).subarray(0, 1e6), 0o755);
    const mounts = [
      "mount -t tmpfs -o ro none /var/tmp",
      "mount --rbind /tmp /tmp",
      'mkdir "$XDG_CACHE_HOME" "$TMPDIR"',
      'mount -t tmpfs -o noexec none "$XDG_CACHE_HOME"',
      'mount -t tmpfs none "$TMPDIR"',
      "mount -o remount,bind,ro /tmp",
    ];
    const launcher = [...UNSHARE, "sh", "-c", `${mounts.join(" && ")} && exec "$@"`, "sh"];
    const { code, stderr } = await command([...launcher, short, "--version"], {
      env: { XDG_CACHE_HOME: directory.at("home"), TMPDIR: directory.at("tmp") },
    });
    assert.match(
      stderr,
      /^webact: cannot unpack itself; \S+home: .*noexec.*; \S+tmp: .*short is damaged.*; \/var\/tmp: cannot create.*\n$/,
    );
    assert.equal(code, 1);
  },
});

Deno.test({
  name: "scripts get the environment, umask and signals that they would get without it",
  ignore: Deno.build.os !== "linux",
  async fn() {
    const job = sh(
      "umask; grep SigIgn /proc/self/status; env | grep -v '^WEBACT_[^F]\\|PWD=' | sort",
    );
    // No Node is on this PATH. The lower-case names are among those that the file's script uses.
    const given = ["PATH=/none", `XDG_CACHE_HOME=${cache.path}`, "user=a", "root=b", "build=c"];
    for (const more of [[], ["DENO_DIR=/their/own", "DENO_NO_UPDATE_CHECK="]]) {
      await using server = await startServer({
        scripts: { job },
        config: { "extra-path": ["/usr/bin", "/bin"] },
        executable: [FILE],
        launcher: [
          ...["sh", "-c", 'umask 027 && exec "$@"', "sh"],
          // Tests that were started in the background ignore SIGQUIT.
          ...["env", "-i", "--default-signal", ...given, ...more],
        ],
      });
      const [umask, ignored, ...variables] = (await server.runsync("job")).text.trim().split("\n");
      assert.equal(umask, "0027");
      // Signals 1 to 31. The C library keeps the next two for itself.
      assert.match(ignored, /[08]0{7}$/);
      assert.deepEqual(
        variables.filter((line) => !/^(SHLVL|_)=/.test(line)),
        [
          `PATH=/none:/usr/bin:/bin:${server.directory.at("scripts")}`,
          ...[
            ...given.slice(1),
            ...more,
            "PYTHONUNBUFFERED=1",
            `TEST_DIR=${server.directory.path}`,
          ],
        ].sort(),
      );
    }
  },
});

Deno.test("a SIGHUP while it unpacks does not kill a server", async () => {
  using directory = temporaryDirectory();
  const server = new Deno.Command(FILE, {
    args: ["--port", "0", "--data-dir", "data"],
    cwd: directory.path,
    env: { XDG_CACHE_HOME: directory.path },
    stderr: "null",
  }).spawn();
  await until(() => directory.list(OWN).length > 0);
  server.kill("SIGHUP");
  await until(() => directory.list("data").length > 0);
  server.kill();
  assert.equal((await server.status).code, 0);
});

Deno.test({
  name: "a user with no home and no environment can init, serve, run a script and stop",
  ignore: !isRoot,
  async fn() {
    const asNobody = ["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups"];
    await using server = await startServer({
      prepare: ({ directory }) => Deno.chownSync(directory.path, NOBODY, NOBODY),
      launcher: [
        ...["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none /var/tmp && exec "$@"', "sh"],
        ...[
          ...asNobody,
          "env",
          "-i",
          "/bin/sh",
          "-c",
          '"$0" init new > /dev/null && exec "$0" "$@"',
        ],
      ],
      executable: [FILE],
      args: ["new/config.jsonc"],
    });
    assert.match(await server.get("/app"), /<title>Webact</);
    assert.equal((await server.runsync("hello.sh")).text, "Hello, world!\n");
    assert.equal(await server.stop(), 0);
  },
});
