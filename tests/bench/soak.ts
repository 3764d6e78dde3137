// Mixed runs with crashes and outages at random moments, then as many again without, where a leak would show.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { command, descriptorsOf, freePort, memoryOf, outputOf } from "../support/machine.ts";
import { sleep, until } from "../support/wait.ts";
import { form, sh, startServer } from "../support/webact.ts";
import { median, report } from "./measure.ts";

const RUNS = 20_000;
const KILLS = 20;
const OUTAGES_OF_EACH_KIND = 4;
const DESCRIPTORS = 512;
const CLIENTS = 8;

// Each script notes in a ledger, which the server knows nothing of, that it was started.
const script = (body, ...keys) =>
  sh(
    `echo "$WEBACT_RUN_ID $WEBACT_PARAM_CALL $WEBACT_TRIGGER" >> "$TEST_DIR/ledger"; ${body}`,
    "Param: call=Line",
    ...keys,
  );
const scripts = {
  quick: script("echo ok"),
  failing: script("echo no >&2; exit 1"),
  upload: script('cat "$3"'),
  queued: script("echo ok", "Concurrency: Queue"),
  retried: script('[ "$WEBACT_TRIGGER" = retry ]', "Retry: 1", "RetryDelay: 20ms"),
  stuck: script("sleep 613", "Timeout: 100ms"),
  cancelled: script("sleep 613", "Timeout: 2s"),
  leader: script("echo ok"),
  follower: sh(
    'echo "$WEBACT_RUN_ID after-$WEBACT_AFTER_RUN_ID after" >> "$TEST_DIR/ledger"',
    "After: leader",
    "AfterFailure: leader",
  ),
};
const MIX = [
  ..."quick quick quick failing upload queued ".repeat(3).trim().split(" "),
  "retried",
  "stuck",
  "leader",
  "cancelled",
];

const launcher = ["sh", "-c", `ulimit -n ${DESCRIPTORS} && exec "$@"`, "sh"];
await using server = await startServer({
  scripts,
  launcher,
  config: { history: { "keep-runs": 500 } },
  prepare: (server) => server.port = freePort(),
});
const accepted = new Map();
const refused = new Map();
const finished = new Map();
const samples = [];
let calls = 0;

async function call() {
  const name = MIX[Math.floor(Math.random() * MIX.length)];
  const token = String(calls++);
  const init = form(
    ["call", token],
    ...name === "upload" ? [["file", new Uint8Array(100_000), "f"]] : [],
  );
  const waits = ["quick", "failing", "upload"].includes(name);
  const { status, headers, json } = await server.call(
    `scripts/${name}/${waits ? "runsync" : "run"}`,
    init,
  );
  const id = headers.get("x-webact-run-id") ?? json?.id;
  if (id === undefined) {
    assert.ok([404, 503].includes(status), `${name}: ${status} ${json?.error.message}`);
    refused.set(token, json.error.message);
    return sleep(50);
  }
  accepted.set(id, token);
  if (name === "cancelled") await server.cancel(id);
}

const TROUBLES = {
  async crash() {
    await server.stop("SIGKILL");
    await server.start({ launcher });
  },
  async dropScriptDir() {
    const comeBack = server.dropScriptDir();
    await sleep(Math.random() * 8000);
    comeBack();
  },
  async lockDatabase() {
    const database = new DatabaseSync(server.directory.at("data/.webact/webact.db"));
    await until(() => database.exec("BEGIN IMMEDIATE") ?? true);
    await sleep(Math.random() * 8000);
    database.close();
  },
  async exhaustDescriptors() {
    const connect = () => Deno.connect({ hostname: "127.0.0.1", port: server.port });
    const idle = await Promise.allSettled(Array.from({ length: DESCRIPTORS + 50 }, connect));
    await sleep(Math.random() * 4000);
    for (const { value } of idle) value?.close();
  },
};

/** Reads outcomes before they are pruned. Says whether any run is still unfinished. */
async function audit() {
  const { runs } = await server.get("runs?limit=1000");
  for (const run of runs) if (run.finishedAt) finished.set(run.id, run);
  return runs.some((run) => !run.finishedAt);
}

async function loadUntil(total, alongside) {
  // Only a lost connection is expected; any other error ends the soak.
  const repeatedly = async (work) => {
    while (accepted.size < total) {
      await work().catch((error) => error instanceof TypeError ? sleep(50) : Promise.reject(error));
    }
  };
  const clients = Array.from({ length: CLIENTS }, () => repeatedly(call));
  await Promise.all([
    ...clients,
    repeatedly(() => audit().then(() => sleep(500))),
    alongside(repeatedly),
  ]);
}

await loadUntil(RUNS, async () => {
  const plan = Object.values(TROUBLES)
    .flatMap((trouble) =>
      Array(trouble === TROUBLES.crash ? KILLS : OUTAGES_OF_EACH_KIND).fill(trouble)
    )
    .map((trouble) => ({ trouble, moment: Math.random() * RUNS }))
    .sort((a, b) => a.moment - b.moment);
  for (const { trouble, moment } of plan) {
    await until(() => accepted.size >= moment, 600_000);
    await trouble();
  }
});
const { pid } = server.process;
await loadUntil(2 * RUNS, (repeatedly) =>
  repeatedly(async () => {
    const disk = parseInt((await command(["du", "-sk", server.config["data-dir"]])).stdout) / 1000;
    samples.push({
      "memory, MB": memoryOf(pid, "VmRSS"),
      "descriptors": descriptorsOf(pid),
      "disk, MB": disk,
    });
    await sleep(500);
  }));
await until(async () => !await audit());

const runs = [...finished.values()];
assert.equal(Math.max(...runs.map(({ id }) => Number(id))), runs.length, "A run is missing");
for (const [id, token] of accepted) assert.equal(finished.get(id)?.params.call, token, `Run ${id}`);

const ledger = server.directory.read("ledger").trim().split("\n").map((line) => line.split(" "));
const started = new Set(ledger.map(([id]) => id));
assert.equal(started.size, ledger.length, "A run was started twice");
assert.equal(
  new Set(ledger.map(([, ...call]) => String(call))).size,
  ledger.length,
  "A call ran twice",
);
for (const [id, token] of ledger) {
  const { params, after } = finished.get(id) ?? {};
  assert.equal(after ? `after-${after}` : params?.call, token, `Run ${id}`);
}
const followers = Map.groupBy(runs, ({ after }) => after);
for (const { id } of runs.filter(({ script }) => script === "leader")) {
  assert.equal(followers.get(id)?.length, 1, `The followers of run ${id}`);
}
for (const { id, state, params, reason, returnCode } of runs) {
  assert.ok(!refused.has(params.call), `Run ${id} was refused: ${refused.get(params.call)}`);
  assert.notEqual(state, "skipped", `Run ${id}: ${reason}`);
  // Without descriptors, or with its file gone in that very moment, it fails with the shell's codes.
  const saysWhy = state === "failed" && [2, 126, 127].includes(returnCode);
  assert.ok(
    started.has(id) || saysWhy || !["succeeded", "failed"].includes(state),
    JSON.stringify(finished.get(id)),
  );
}

for (const name of Object.keys(scripts)) {
  const own = runs.filter((run) => run.script === name && run.startedAt);
  const totals = {
    runCount: own.length,
    runSuccess: own.filter(({ state }) => state === "succeeded").length,
  };
  assert.partialDeepStrictEqual(await server.get(`scripts/${name}/output`), totals);
}
assert.deepEqual(server.leftovers(), []);
assert.doesNotMatch(await outputOf(["ps", "-A", "-o", "args="]), /^sleep 613$/m);

const states = Object.entries(Object.groupBy(runs, ({ state }) => state)).map((
  [state, { length }],
) => `${length} ${state}`);
report(`All ${runs.length} runs are accounted for`, states.join(", "));
for (const what of Object.keys(samples[0])) {
  const quarter = (index) =>
    median(
      samples.slice(samples.length * index / 4, samples.length * (index + 1) / 4).map((sample) =>
        sample[what]
      ),
    );
  const quarters = [0, 1, 2, 3].map(quarter);
  report(
    `By quarter of the second half, ${what}`,
    quarters.map(Math.round).join(", "),
    quarters[3] <= 1.15 * quarters[1],
  );
}
