// Workers beside OpenSSH, on the same link and in rounds that alternate.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { outputOf } from "../support/machine.ts";
import { sh } from "../support/webact.ts";
import { startFleet, startWorker } from "../support/workers.ts";
import { cpuSecondsOf, curl, median, repeat, report, secondsFor } from "./measure.ts";
import { startDelay, startSsh } from "./ssh.ts";

const BYTES = 64 * 2 ** 20;
const ROUNDS = Number(Deno.env.get("ROUNDS") ?? 5);

/** The median seconds of each, after a round to warm up. */
async function race(ours, theirs) {
  const rounds = await repeat(ROUNDS + 1, async () => [await ours(), await theirs()]);
  return [0, 1].map((side) => median(rounds.slice(1).map((round) => round[side])));
}

async function transfers(roundTrip, bound) {
  await using ssh = await startSsh();
  await using fleet = await startFleet({
    scripts: {
      output: sh('cat "$TEST_DIR/random"', "RunOn: nas"),
      upload: sh('wc -c < "$2"', "RunOn: nas"),
    },
    relayed: false,
  });
  const { server, broker } = fleet;
  const delayed = (port) =>
    roundTrip ? startDelay(port, roundTrip) : { port, [Symbol.dispose]() {} };
  using toSsh = await delayed(ssh.port);
  using toBroker = await delayed(broker.port);
  await fleet.workers.nas.stop();
  await using nas = await startWorker("nas", `nats://127.0.0.1:${toBroker.port}`, {
    env: { TEST_DIR: server.directory.path },
  });
  const file = server.directory.write("random", randomBytes(BYTES));
  const url = (script) => `${server.url}/api/v1/scripts/${script}/runsync`;
  // Both ends write to a file, as a run's do.
  const copy = server.directory.at("copy");
  const overSsh = (line, redirection) => async () => {
    const words = ["sh", "-c", `"$@" ${redirection}`, "sh", ...ssh.command(line, toSsh.port)];
    const seconds = await secondsFor(() => outputOf(words));
    assert.equal(Deno.statSync(copy).size, BYTES);
    Deno.removeSync(copy);
    return seconds;
  };
  const works = {
    output: [() => curl(url("output"), BYTES), overSsh(`cat ${file}`, `> ${copy}`)],
    upload: [
      () => curl(url("upload"), `${BYTES}\n`.length, "-X", "POST", "-T", file),
      overSsh(`cat > ${copy}`, `< ${file}`),
    ],
  };
  const cpu = () => [server, nas, broker].map(({ process }) => cpuSecondsOf(process.pid).own);
  for (const [name, sides] of Object.entries(works)) {
    const before = cpu();
    const [ours, theirs] = await race(...sides);
    const spent = cpu().map((after, at) => ((after - before[at]) / (ROUNDS + 1)).toFixed(2));
    report(
      `64 MiB of ${name}, ${roundTrip ? `with a round trip of ${roundTrip} ms` : "on loopback"}`,
      `${ours.toFixed(2)} s, ssh ${theirs.toFixed(2)} s: ${
        (theirs / ours).toFixed(2)
      }× its rate; ` +
        `CPU seconds of server, worker and broker: ${spent.join(", ")}`,
      theirs / ours >= bound,
    );
  }
}

export const transfersNear = () => transfers(0, 0.5);
export const transfersFar = () => transfers(20, 0.4);

export async function fiftyWorkers() {
  const names = Array.from({ length: 50 }, (_, n) => `w${n}`);
  await using ssh = await startSsh();
  await using fleet = await startFleet({
    scripts: { job: sh("echo hello", "RunOn: all web") },
    labels: Object.fromEntries(names.map((name) => [name, ["web"]])),
    relayed: false,
  });
  const [ours, theirs] = await race(
    () =>
      secondsFor(async () => {
        const { text } = await fleet.server.runsync("job");
        assert.deepEqual(
          text.trim().split("\n").sort(),
          names.map((name) => `${name}: hello`).sort(),
        );
      }),
    () => secondsFor(() => Promise.all(names.map(() => outputOf(ssh.command("echo hello"))))),
  );
  report(
    "echo on 50 workers",
    `${ours.toFixed(2)} s, 50 ssh ${theirs.toFixed(2)} s: ${(ours / theirs).toFixed(2)}× the time`,
    ours / theirs <= 0.5,
  );
}
