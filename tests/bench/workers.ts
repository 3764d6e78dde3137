import { until } from "../support/wait.ts";
import { sh, startServer } from "../support/webact.ts";
import { secretOf, startBroker, startFleet, startWorker } from "../support/workers.ts";
import { curl, median, millisecondsFor, peakOf, repeat, runsyncUrl } from "./measure.ts";
import { BUNDLES, startEach } from "./release.ts";
import { race } from "./rounds.ts";
import { alone, atMost, compare, digits, inUnit } from "./table.ts";
import { emptyFile, GIB } from "./transfers.ts";

/** A broker, and a server and a worker of that program. */
async function startPair(executable, body) {
  await using stack = new AsyncDisposableStack();
  const { url } = stack.use(await startBroker());
  const workers = [{ name: "nas", secret: secretOf("nas") }];
  const config = { nats: { url }, workers, limits: { body: "2GiB" } };
  const scripts = { job: sh(body, "RunOn: nas") };
  const server = stack.use(await startServer({ scripts, config, executable }));
  const nas = stack.use(await startWorker("nas", url, {}, (nas) => nas.command = executable));
  await until(async () => (await server.get("workers")).workers[0].online);
  const owned = stack.move();
  return { server, nas, [Symbol.asyncDispose]: () => owned.disposeAsync() };
}

export async function remoteRun() {
  await using pairs = await startEach((executable) => startPair(executable, "echo hello"));
  const costs = await race(pairs, ({ server }) =>
    millisecondsFor(async () => {
      const { text } = await server.runsync("job");
      if (text !== "hello\n") throw new Error(text);
    }, 500));
  compare("`runsync` on a worker", costs, inUnit(" ms"), atMost(25, "# ms", median(costs.ours)));
}

export async function remoteGibibyte() {
  const start = (executable) => startPair(executable, 'cat "$2"');
  await using pairs = await startEach(start, { ours: BUNDLES.ours });
  const { server, nas } = pairs.ours;
  const seconds = await curl(runsyncUrl(server), GIB, "-X", "POST", "-T", emptyFile(server, GIB));
  const peaks = [server, nas].map(peakOf);
  alone(
    "1 GiB to a worker and back",
    `${digits(seconds)} s; server ${digits(peaks[0])} MB, worker ${digits(peaks[1])} MB`,
    "Takes a minute",
    atMost(120, "# MB on either side", Math.max(...peaks), 200),
  );
}

export async function twentyWorkers() {
  const labels = Object.fromEntries(Array.from({ length: 20 }, (_, n) => [`w${n}`, ["backup"]]));
  await using fleet = await startFleet({
    scripts: { job: sh('echo "$WEBACT_WORKER"', "RunOn: backup") },
    relayed: false,
    labels,
    workerConfig: { limits: { running: 4 } },
  });
  const began = performance.now();
  const client = () => repeat(25, async () => (await fleet.server.runsync("job")).text);
  const names = (await Promise.all(Array.from({ length: 40 }, client))).flat();
  const shares = Object.keys(labels).map((name) =>
    names.filter((text) => text === `${name}\n`).length
  );
  const [least, most] = [Math.min(...shares), Math.max(...shares)];
  const rate = names.length / (performance.now() - began) * 1000;
  alone(
    "1,000 runs by 40 clients on 20 workers",
    `${least} to ${most} each, ${digits(rate)} runs/s`,
    "Not a cost",
    atMost(25, "#% from an even share", Math.max(50 - least, most - 50) * 2, 25),
  );
}
