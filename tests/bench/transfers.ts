import { memoryOf } from "../support/machine.ts";
import { sh, startServer } from "../support/webact.ts";
import { curl, median, peakOf, runsyncUrl, startWebhook } from "./measure.ts";
import { each, startBoth } from "./release.ts";
import { race, ratioOf } from "./rounds.ts";
import { alone, atLeast, atMost, CANNOT, compare, digits, inUnit } from "./table.ts";

const MIB = 2 ** 20;
export const GIB = 2 ** 30;

/** Of zeros, which take no room. */
export function emptyFile({ directory }, bytes) {
  const path = directory.write("upload", "");
  Deno.truncateSync(path, bytes);
  return path;
}

function comparePeaks(what, servers, aim) {
  const peaks = each(servers, (server) => [peakOf(server)]);
  compare(what, peaks, inUnit(" MB"), atMost(aim, "# MB", peaks.ours[0], aim));
}

export async function largeOutput() {
  const BYTES = 256 * MIB;
  await using servers = await startBoth({ scripts: { job: sh(`head -c ${BYTES} /dev/zero`) } });
  await using webhook = await startWebhook(servers.ours);
  const urls = { ...each(servers, (server) => runsyncUrl(server)), webhook: webhook.url };
  const costs = await race(urls, (url) => curl(url, BYTES), { most: 9 });
  const aim = atMost(1.3, "#× webhook's", ratioOf(costs.ours, costs.webhook));
  compare("256 MiB of output", costs, inUnit(" s"), aim);
  const theirs = digits(memoryOf(webhook.pid, "VmHWM"));
  comparePeaks(`… at most in memory, where webhook has ${theirs} MB`, servers, 150);
}

export async function maskedOutput() {
  const secrets = { random: "Zk8qP2vX9mLw4RtB", wordy: "correct-horse-battery" };
  const line = (_, n) => `copied /srv/corpus/${n * 7919}.csv, and its checksum is correct\n`;
  const lines = `${
    Array.from({ length: 1000 }, line).join("")
  }${secrets.random} ${secrets.wordy}\n`;
  const COPIES = 2000;
  const printer = (...keys) => sh('cat "$TEST_DIR/log"', ...keys);
  await using server = await startServer({
    scripts: { plain: printer(), ...each(secrets, (_, name) => printer(`Secret: KEY=${name}`)) },
    config: { secrets },
  });
  server.directory.write("log", lines.repeat(COPIES));
  const { random, wordy } = each(secrets, (secret) => lines.replace(secret, "***").length);
  const costs = await race(
    { random, plain: lines.length, wordy },
    (size, script) => curl(runsyncUrl(server, script), size * COPIES),
    { limit: 2, most: 9 },
  );
  const rate = (seconds) => `${digits(lines.length * COPIES / 1e6 / median(seconds))} MB/s`;
  const cases = [
    ["Output with a `Secret` to mask", costs.random],
    ["… that begins with a word of every line", costs.wordy],
  ];
  for (const [what, seconds] of cases) {
    const aim = atLeast(0.5, "#× the rate without", ratioOf(costs.plain, seconds), 0.5);
    alone(what, `${rate(seconds)}, without ${rate(costs.plain)}`, CANNOT, aim);
  }
}

export async function gibibyte() {
  const scripts = { output: sh(`head -c ${GIB} /dev/zero`), count: sh('wc -c < "$2"') };
  const upload = (options) => (server, bytes) =>
    curl(runsyncUrl(server, "count"), `${bytes}\n`.length, ...options(emptyFile(server, bytes)));
  const uploads = {
    "upload": upload((file) => ["-X", "POST", "-T", file]),
    "multipart upload": upload((file) => ["-F", `file=@${file}`]),
  };
  const output = (server) => curl(runsyncUrl(server, "output"), GIB);
  for (const [what, transfer] of Object.entries({ output, ...uploads })) {
    await using servers = await startBoth({ scripts, config: { limits: { body: "2GiB" } } });
    for (const server of Object.values(servers)) await transfer(server, GIB);
    comparePeaks(`Memory during 1 GiB of ${what}`, servers, 200);
    if (what in uploads) {
      const costs = await race(servers, (server) => transfer(server, 64 * MIB), { most: 11 });
      compare("… the time for 64 MiB", costs, inUnit(" s"));
    }
  }
}
