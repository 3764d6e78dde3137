// Runs on two workers while they, the server and the broker are killed at random; and one run on a third, cut off throughout.
import assert from "node:assert/strict";
import { sleep, until } from "../support/wait.ts";
import { json, sh } from "../support/webact.ts";
import { startFleet } from "../support/workers.ts";
import { report } from "./measure.ts";

const MINUTES = 10;
const job = sh(
  'echo "$WEBACT_PARAM_CALL" >> "$TEST_DIR/ledger"; for part in 1 2 3; do seq "$WEBACT_PARAM_LINES"; echo "$WEBACT_PARAM_CALL" >&2; sleep 0.1; done',
  "RunOn: backup",
  "Param: call=Line",
  "Param: lines=Number",
);
await using fleet = await startFleet({
  labels: { nas: ["backup"], pi: ["backup"], far: [] },
  scripts: {
    job,
    long: sh(`for n in $(seq ${MINUTES * 60}); do echo $n; sleep 1; done`, "RunOn: far"),
  },
  config: { history: { "keep-runs": 100_000 } },
  workerConfig: { limits: { running: 4 } },
});
const { server, broker, workers: { nas, pi, far } } = fleet;
const counting = (lines) => Array.from({ length: lines }, (_, n) => `${n + 1}\n`).join("");
await server.printed(await server.run("long"), /1/);
far.relay.cut();

const endsAt = Date.now() + MINUTES * 60_000;
const accepted = new Map();
let troubles = 0;

async function load() {
  for (let call = 0; Date.now() < endsAt; call++, await sleep(150)) {
    const lines = Math.ceil(10 ** (Math.random() * 4.7));
    const answer = await server.call("scripts/job/run", json({ call, lines })).catch(() =>
      undefined
    );
    if (answer?.json.id) accepted.set(answer.json.id, String(call));
  }
}

async function makeTrouble() {
  const kill = (victim) => async () => (await victim.stop("SIGKILL"), () => victim.start());
  const cut = ({ relay }) => () => (relay.cut(), relay.mend);
  const wipe =
    async () => (await broker.stop("SIGKILL"),
      await Deno.remove(broker.store, { recursive: true }),
      broker.start);
  const kinds = [...[server, server, broker, nas, pi].map(kill), cut(nas), cut(pi), wipe];
  for (; Date.now() < endsAt; troubles++) {
    await sleep(Math.random() * 6000);
    const mend = await kinds[Math.floor(Math.random() * kinds.length)]();
    await sleep(Math.random() * 2000);
    await mend();
  }
}

await Promise.all([load(), makeTrouble()]);
far.relay.mend();
await until(
  async () =>
    (await server.get("scripts")).every(({ script }) => script.running + script.queued === 0),
  300_000,
);
assert.equal(await server.get("runs/1/stdout"), counting(MINUTES * 60));
assert.equal((await server.get("runs/1")).state, "succeeded");

const ledger = server.directory.read("ledger").trim().split("\n");
assert.equal(new Set(ledger).size, ledger.length, "A run was started twice");
const states = {};
for (const [id, call] of accepted) {
  const { state, params, reason } = await server.get(`runs/${id}`);
  states[state] = (states[state] ?? 0) + 1;
  assert.equal(params.call, call);
  assert.ok(
    state === "succeeded" || /worker.*(stopped unexpectedly|no longer knows)/.test(reason),
    `Run ${id}: ${reason}`,
  );
  for (
    const [stream, part] of [["stdout", counting(Number(params.lines))], ["stderr", `${call}\n`]]
  ) {
    const output = await server.get(`runs/${id}/${stream}`);
    assert.ok(
      state === "succeeded" ? output === part.repeat(3) : part.repeat(3).startsWith(output),
      `The ${stream} of run ${id}`,
    );
  }
}
await until(() => [server, nas, pi, far].every((side) => side.leftovers().length === 0));
report(
  `All ${accepted.size} runs are exact after ${troubles} kills and cuts`,
  JSON.stringify(states),
);
