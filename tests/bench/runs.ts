import { memoryOf } from "../support/machine.ts";
import { sh, startServer } from "../support/webact.ts";
import { cpuSecondsOf, curl, median, repeat, report, startWebhook, wrk } from "./measure.ts";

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

export async function shortRuns() {
  const { own, children } = await rates("a two-line script", sh("echo hello"), 0.47);
  const ratio = own / children;
  report("The server's CPU in that, against its children's", `${ratio.toFixed(2)}×`, ratio <= 0.23);
}

export const pythonRuns = () =>
  rates("a one-line Python script", '#!/usr/bin/python3\nprint("hello")\n', 0.9);
export const cachedRuns = () =>
  rates("a two-line script with Cache", sh("echo hello", "Cache: 30s"), 10);

/** Returns the CPU seconds of the measured rounds. */
async function rates(what, job, bound) {
  await using server = await startServer({ scripts: { job } });
  await using webhook = await startWebhook(server);
  const spent = [];
  const [ours, theirs] = await sideBySide(server, webhook, (url) => {
    if (url !== webhook.url) spent.push(cpuSecondsOf(server.process.pid));
    return wrk(url, 8, 4);
  });
  report(
    `runsync of ${what}`,
    `${ours.toFixed(0)} runs/s, webhook ${theirs.toFixed(0)}, ${(ours / theirs).toFixed(2)}×`,
    ours / theirs >= bound,
  );
  const [warm, end] = [spent[1], cpuSecondsOf(server.process.pid)];
  return { own: end.own - warm.own, children: end.children - warm.children };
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
    ours / theirs <= 1.3 && peak <= 150,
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
