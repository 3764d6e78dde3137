// Workers beside OpenSSH, on the same link and in rounds that alternate.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { outputOf } from "../support/machine.ts";
import { sh } from "../support/webact.ts";
import { startFleet, startWorker } from "../support/workers.ts";
import { curl, median, runsyncUrl, secondsFor } from "./measure.ts";
import { race, ratioOf } from "./rounds.ts";
import { startDelay, startSsh } from "./ssh.ts";
import { alone, atLeast, atMost, CANNOT, digits } from "./table.ts";

const BYTES = 64 * 2 ** 20;

/** The seconds of each, round by round. */
async function besideSsh(ours, ssh) {
  return Object.values(await race({ ours, ssh }, (work) => work(), { most: 5 }));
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
  await using _nas = await startWorker("nas", `nats://127.0.0.1:${toBroker.port}`, {
    env: { TEST_DIR: server.directory.path },
  });
  const file = server.directory.write("random", randomBytes(BYTES));
  const url = (script) => runsyncUrl(server, script);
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
  for (const [name, sides] of Object.entries(works)) {
    const [ours, theirs] = await besideSsh(...sides);
    alone(
      `64 MiB of ${name}, ${roundTrip ? `with a round trip of ${roundTrip} ms` : "on loopback"}`,
      `${digits(median(ours))} s, ssh ${digits(median(theirs))} s`,
      "Far below the bound",
      atLeast(1, "#× ssh's rate", ratioOf(theirs, ours), bound),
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
  const [ours, theirs] = await besideSsh(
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
  alone(
    "`echo` on 50 workers",
    `${digits(median(ours))} s, 50 ssh ${digits(median(theirs))} s`,
    CANNOT,
    atMost(0.2, "#× ssh's time", ratioOf(ours, theirs), 0.5),
  );
}
