import { memoryOf } from "../support/machine.ts";
import { sh, startServer } from "../support/webact.ts";
import { curl, median, repeat, report, startWebhook, wrk } from "./measure.ts";

const GIB = 2 ** 30;
const urlOf = (server) => `${server.url}/api/v1/scripts/job/runsync`;
const peakOf = (pid) => Math.round(memoryOf(pid, "VmHWM"));

/** Medians of rounds that alternate between the two servers, after one round of warming up. */
async function sideBySide(server, webhook, measure) {
  const [, ...rounds] = await repeat(
    6,
    async () => [await measure(urlOf(server)), await measure(webhook.url)],
  );
  return [0, 1].map((side) => median(rounds.map((round) => round[side])));
}

export const shortRuns = () => rates("a two-line script", sh("echo hello"), 0.4);
export const cachedRuns = () => rates("that script with Cache", sh("echo hello", "Cache: 30s"), 10);

async function rates(what, job, bound) {
  await using server = await startServer({ scripts: { job } });
  await using webhook = await startWebhook(server);
  const [ours, theirs] = await sideBySide(server, webhook, (url) => wrk(url, 8, 4));
  report(
    `runsync of ${what}`,
    `${ours.toFixed(0)} runs/s, webhook ${theirs.toFixed(0)}, ${(ours / theirs).toFixed(2)}×`,
    ours / theirs >= bound,
  );
}

export async function largeOutput() {
  await using server = await startServer({ scripts: { job: sh(`head -c ${GIB / 2} /dev/zero`) } });
  await using webhook = await startWebhook(server);
  const [ours, theirs] = await sideBySide(server, webhook, (url) => curl(url, GIB / 2));
  const peak = peakOf(server.process.pid);
  report(
    "runsync with 512 MiB of output",
    `${ours.toFixed(2)} s in ${peak} MB, webhook ${theirs.toFixed(2)} s in ${
      peakOf(webhook.pid)
    } MB, ${(ours / theirs).toFixed(2)}×`,
    ours / theirs <= 3 && peak < 200,
  );
}

export async function gibibyte() {
  const transfers = {
    "1 GiB of output": [`head -c ${GIB} /dev/zero`, GIB, () => []],
    "1 GiB upload": ['wc -c < "$2"', 11, (file) => ["-X", "POST", "-T", file]],
    "1 GiB multipart upload": ['wc -c < "$2"', 11, (file) => ["-F", `file=@${file}`]],
  };
  for (const [what, [body, answerBytes, options]] of Object.entries(transfers)) {
    await using server = await startServer({
      scripts: { job: sh(body) },
      config: { limits: { body: "2GiB" } },
    });
    const file = server.directory.write("upload", "");
    Deno.truncateSync(file, GIB);
    const seconds = await curl(urlOf(server), answerBytes, ...options(file));
    const peak = peakOf(server.process.pid);
    report(what, `${seconds.toFixed(1)} s in ${peak} MB`, peak < 200);
  }
}
