import { memoryOf } from "../support/machine.ts";
import { sh } from "../support/webact.ts";
import { startFleet } from "../support/workers.ts";
import { curl, median, repeat, report } from "./measure.ts";

const GIB = 2 ** 30;
const startWith = (body, options) =>
  startFleet({ scripts: { job: sh(body, "RunOn: backup") }, relayed: false, ...options });

export async function remoteRun() {
  await using fleet = await startWith("echo hello");
  const times = await repeat(400, async () => {
    const began = performance.now();
    const { text } = await fleet.server.runsync("job");
    if (text !== "hello\n") throw new Error(text);
    return performance.now() - began;
  });
  const usual = median(times.slice(100));
  report("runsync on a worker", `${usual.toFixed(1)} ms`, usual <= 25);
}

export async function remoteGibibyte() {
  await using fleet = await startWith('cat "$2"', { config: { limits: { body: "2GiB" } } });
  const { server, workers: { nas } } = fleet;
  const file = server.directory.write("upload", "");
  Deno.truncateSync(file, GIB);
  const seconds = await curl(
    `${server.url}/api/v1/scripts/job/runsync`,
    GIB,
    "-X",
    "POST",
    "-T",
    file,
  );
  const peaks = [server, nas].map(({ process }) => Math.round(memoryOf(process.pid, "VmHWM")));
  report(
    "1 GiB to a worker and back",
    `${seconds.toFixed(1)} s; server ${peaks[0]} MB, worker ${peaks[1]} MB`,
    Math.max(...peaks) < 200,
  );
}

export async function twentyWorkers() {
  const labels = Object.fromEntries(Array.from({ length: 20 }, (_, n) => [`w${n}`, ["backup"]]));
  await using fleet = await startWith('echo "$WEBACT_WORKER"', {
    labels,
    workerConfig: { limits: { running: 4 } },
  });
  const began = performance.now();
  const client = () => repeat(50, async () => (await fleet.server.runsync("job")).text);
  const names = (await Promise.all(Array.from({ length: 40 }, client))).flat();
  const shares = Object.keys(labels).map((name) =>
    names.filter((text) => text === `${name}\n`).length
  );
  const [least, most] = [Math.min(...shares), Math.max(...shares)];
  const rate = names.length / (performance.now() - began) * 1000;
  report(
    "2,000 runs on 20 workers",
    `${least} to ${most} each, ${rate.toFixed(0)} runs/s`,
    least >= 75 && most <= 125,
  );
}
