import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { Link } from "../../engine/workers/worker/link.ts";
import { command, testWith } from "../support/machine.ts";
import { borrowServer } from "../support/shared-server.ts";
import { becomes, until } from "../support/wait.ts";
import { form, gate, HANG, json, sh, stored, webact } from "../support/webact.ts";
import { secretOf, startFleet } from "../support/workers.ts";

const test = (name, body) => testWith(["nats-server"], name, body);
const remote = (body, ...keys) => sh(body, "RunOn: Backup", ...keys);

test("a script, its parameters and its files travel, and its output and results come back", async () => {
  await using fleet = await startFleet({
    scripts: {
      files: remote(
        'echo "$PLACE $WEBACT_WORKER $WEBACT_PARAM_TEXT|$ONLY_HERE"; cat "$WEBACT_PARAM_DATA" > copy.bin; : > empty.bin; ' +
          'cmp copy.bin "$(grep -o \'/[^"]*-ZGF0YQ==\' "$1")"; ls "$(dirname "$0")"; echo "$WEBACT_STATE_DIR"',
        "Param: text=Text",
        "Param: data=File",
        "Results: *.bin",
      ),
      named: remote('basename "$1"; cat "$1"', "Param: data=File", "Arguments: {data}"),
      windows: `\uFEFF${remote("echo clean").replaceAll("\n", "\r\n")}`,
      turns: remote(
        [1, 2, 3].map((n) =>
          `echo out ${n}; ${stored(`out ${n}`)}; echo err ${n} >&2; ${stored(`err ${n}`)}; `
        ).join("") + "exit 3",
        "BadInputCode: 3",
      ),
      flood: remote("head -c 3000000 /dev/zero"),
      perl: remote("").replace("/bin/sh", "/no/such/perl"),
      here: sh('echo "$PLACE"'),
      sourcing: remote(
        'cd "$(dirname "$0")"; . ./lib.sh; tool; lib/deep/run; find -L . ! -type d -o -empty | LC_ALL=C sort',
        "Needs: sh, ./lib.sh, lib/, tool, ./absent",
      ).replaceAll("\n", "\r\n"),
      leaking: remote("echo RAN", "Needs: ./outside"),
      tool: sh("echo tool"),
    },
    config: { env: { ONLY_HERE: "server" }, limits: { output: 1_000_000, queued: 0 } },
  });
  const { server, workers: { nas } } = fleet;
  const data = randomBytes(900_000);
  const { text } = await server.runsync(
    "files",
    form(["text", "é $HOME"], ["data", data, "a.bin"]),
  );
  assert.equal(text, `nas nas é $HOME|\nfiles\n${nas.directory.at("data/files")}\n`);
  assert.partialDeepStrictEqual(await server.get("runs/1"), {
    worker: "nas",
    reason: null,
    results: [{ name: "copy.bin", size: 900_000 }, { name: "empty.bin", size: 0 }],
  });
  assert.ok(data.equals((await server.call("runs/1/results/copy.bin")).bytes));
  assert.equal(
    (await server.runsync("named", form(["data", "x", "notes.txt"]))).text,
    "notes.txt\nx",
  );
  assert.equal((await server.runsync("windows")).text, "clean\n");

  assert.equal((await server.runsync("turns")).status, 400);
  const log = (await server.get("runs/4/log")).trim().split("\n").map((line) =>
    JSON.parse(line).text
  ).join("");
  assert.equal(log, "out 1\nerr 1\nout 2\nerr 2\nout 3\nerr 3\n");
  await server.runsync("flood");
  assert.partialDeepStrictEqual(await server.get("runs/5"), {
    stdoutBytes: 1_000_000,
    truncated: true,
  });
  assert.match(
    (await server.finished(await server.run("perl"))).reason,
    /interpreter "\/no\/such\/perl"/,
  );
  assert.deepEqual((await server.script("perl")).problems, []);
  assert.equal((await server.finished(await server.run("here"))).worker, null);

  server.write("lib.sh", "echo sourced", 0o644);
  server.write("lib/deep/run", sh("echo deep"));
  server.write("lib/.git/config", "");
  Deno.mkdirSync(server.directory.at("scripts/lib/empty"));
  Deno.symlinkSync(server.configPath, server.directory.at("scripts/outside"));
  assert.equal(
    (await server.runsync("sourcing")).text,
    "sourced\ntool\ndeep\n./lib.sh\n./lib/deep/run\n./lib/empty\n./sourcing\n./tool\n",
  );
  assert.partialDeepStrictEqual(await server.finished(await server.run("leaking")), {
    state: "failed",
    reason: 'Cannot send leaking to a worker: "outside" is a link that leads out of script-dir',
  });
  await until(() => server.leftovers().length + nas.leftovers().length === 0);
  assert.doesNotMatch(server.log, /Cannot use JetStream/);
});

test("cancel, Timeout, retries, Queue and chains work as they do here", async () => {
  await using fleet = await startFleet({
    labels: { nas: ["backup"], pi: ["backup"] },
    scripts: {
      hang: remote(`echo going; ${HANG}`),
      slow: remote(HANG, "Timeout: 1s"),
      flaky: remote(
        'cat "$2"; rm "$2"; [ "$WEBACT_TRIGGER" = retry ]',
        "Retry: 1",
        "RetryDelay: 0s",
      ),
      next: sh('echo "$PLACE"; cat "$WEBACT_AFTER_STDOUT"', "RunOn: pi", "After: flaky"),
      single: remote(
        'mkdir "$TEST_DIR/lock" && sleep 0.2 && rmdir "$TEST_DIR/lock"',
        "Concurrency: Queue",
      ),
    },
  });
  const { server } = fleet;
  await server.printed(await server.run("hang"), /going/);
  await server.cancel("1");
  assert.equal((await server.finished("1")).state, "cancelled");
  assert.equal((await server.runsync("slow")).status, 504);
  await server.run("flaky", { body: "payload" });
  const follower = await until(async () =>
    (await server.runs("next")).find(({ finishedAt }) => finishedAt)
  );
  assert.equal(await server.get(`runs/${follower.id}/stdout`), "pi\npayload");
  const answers = await Promise.all([1, 2, 3, 4].map(() => server.runsync("single")));
  assert.deepEqual(answers.map(({ status }) => status), [200, 200, 200, 200]);
});

test("a worker takes only its labels' runs, as many as it has slots, whatever the server's limit", async () => {
  await using fleet = await startFleet({
    labels: { nas: ["backup"], pi: ["backup"], build: [] },
    scripts: { job: remote(gate()), local: sh("") },
    config: { limits: { running: 1 } },
    workerConfig: { limits: { running: 2 } },
  });
  const { server } = fleet;
  const ids = await Promise.all([1, 2, 3, 4, 5].map(() => server.run("job")));
  const loads = async () =>
    (await server.get("workers")).workers.map(({ running }) => running).join();
  await until(async () => await loads() === "2,2,0");
  assert.partialDeepStrictEqual(await server.script("job"), {
    running: 4,
    queued: 1,
    runOn: "backup",
  });
  assert.equal((await server.runsync("local")).status, 200);
  assert.match(await server.get("/metrics"), /webact_worker_running\{worker="pi"\} 2/);
  server.open();
  for (const id of ids) assert.match((await server.finished(id)).worker, /^(nas|pi)$/);
});

test("secrets reach a worker masked and on no disk, and a worker that is too old gets no such run", async () => {
  const secret = "correct-horse-battery";
  await using fleet = await startFleet({
    scripts: {
      job: remote(
        `echo "$WORD $WEBACT_PARAM_PIN \${#WORD}"; ${gate()}`,
        "Secret: WORD=db",
        "Param: pin=Password masked",
      ),
      sourcing: remote("", "Needs: ./job"),
    },
    config: { secrets: { db: secret } },
  });
  const { server, broker, workers: { nas } } = fleet;
  await nas.stop();

  // A worker that names no abilities, and then is upgraded, and misses the answer to its claim.
  const identity = { name: "nas", secret: secretOf("nas") };
  const own = { version: "0.2.0", instance: "other" };
  const link = new Link({ urls: [broker.url], prefix: "webact" }, identity, own, {
    info() {},
    warn() {},
  });
  await using _link = { [Symbol.asyncDispose]: () => link.close() };
  link.open();
  const call = async (head) => (await link.call(() => ({ head }))).head;
  const beat = (more) =>
    call({ kind: "heartbeat", slots: 4, claimed: [], granted: [], leaving: false, ...more });
  await beat();
  const ids = [await server.run("job"), await server.run("sourcing")];
  const claim = { kind: "claim", ticket: crypto.randomUUID(), length: 0 };
  assert.equal((await call(claim)).grant, undefined);
  const reasons = async () => {
    // Without heartbeats it would soon count as offline.
    await beat();
    return Promise.all(ids.map(async (id) => (await server.get(`runs/${id}`)).reason));
  };
  await becomes(reasons, [
    "Waiting: the worker nas is too old to take secrets and mask them; upgrade it",
    "Waiting: the worker nas is too old to receive the files that the script's Needs names; upgrade it",
  ]);
  await call({ ...claim, abilities: ["secrets"] });
  await server.restart("SIGKILL");
  assert.deepEqual((await call(claim)).grant.secrets.variables, { WORD: secret });
  await beat({ leaving: true });

  await nas.start();
  assert.equal((await server.finished(ids[1])).state, "succeeded");
  const id = await server.run("job", json({ pin: "24681357" }));
  assert.equal((await server.printed(id, /.*\n/))[0], "*** *** 21\n");
  const places = [nas.directory.path, broker.store, server.directory.at("data")];
  assert.equal((await command(["grep", "-rl", secret, ...places])).stdout, "");
  assert.ok(!(nas.relay.heard + nas.log + server.log).includes(secret));
  server.open();
});

Deno.test("a doubtful or unknown RunOn never runs the script here", async () => {
  await using server = await borrowServer();
  const attempt = async (...lines) => {
    server.write("job", sh("echo RAN", ...lines));
    return [
      (await server.runsync("job")).text.includes("RAN"),
      (await server.script("job")).problems.length > 0,
    ];
  };
  for (
    const line of [
      "RunOn: nas",
      "RunOn:",
      "RunOn: a, b",
      "RunOn nas",
      "RunsOn: nas",
      "runs-on: nas",
      "Runs on: nas",
      "Run on nas",
      "RnuOn: nas",
      "RunOn = nas",
    ]
  ) {
    assert.deepEqual(await attempt("Title: Job", line), [false, true], line);
  }
  assert.deepEqual(await attempt("Backs up.", "", "RunOn: nas"), [false, true]);
  for (
    const line of [
      "Run on demand",
      "Runs on: Sundays",
      "Run: ./job",
      "Runs on the NAS",
      "Run in: background",
      "Run once",
    ]
  ) {
    assert.ok((await attempt("Title: Job", line))[0], line);
  }
});

Deno.test("new-worker prints entries that both configs take, and each command refuses the other's", async () => {
  await using server = await borrowServer();
  const { stdout } = await webact(["new-worker", "nas", "--label", "backup"]);
  const [forServer, forWorker] = stdout.split("\n\n").map((part, index) =>
    server.directory.write(`${index}.json`, `{${part.replace(/.*/, "")}}`)
  );
  for (const path of [forServer, forWorker]) {
    assert.match(
      (await webact(["check", path, "--script-dir", server.config["script-dir"]])).stdout,
      /0 errors, 0 warnings/,
    );
  }
  assert.match((await webact([forWorker])).stderr, /start it with webact worker/);
  assert.match((await webact(["worker", forServer])).stderr, /needs nats and worker/);
  assert.deepEqual(await server.get("workers"), { workers: [] });
});
