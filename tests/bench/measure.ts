import { readFileSync } from "node:fs";
import { freePort, memoryOf, outputOf } from "../support/machine.ts";
import { sleep, until } from "../support/wait.ts";
import { median } from "./rounds.ts";

export { median };

export async function repeat(count, measure) {
  const results = [];
  while (results.length < count) results.push(await measure(results.length));
  return results;
}

export async function secondsFor(work) {
  const began = performance.now();
  await work();
  return (performance.now() - began) / 1000;
}

/** Prints a figure, and makes the task fail if `holds` is false. */
export function report(what, figure, holds = true) {
  console.log(`${holds ? "ok  " : "MISS"}  ${what}: ${figure}`);
  if (!holds) Deno.exitCode = 1;
}

/** Seconds for each request, over one second of them. */
export async function wrk(url, connections) {
  const output = await outputOf(["wrk", "-t1", `-c${connections}`, "-d1s", url]);
  if (/Non-2xx|Socket errors/.test(output)) throw new Error(output);
  return 1 / Number(/Requests\/sec:\s+([\d.]+)/.exec(output)[1]);
}

/** The seconds that one request takes, and the size of its answer. */
export async function timedRequest(url, ...options) {
  const format = "%{time_total} %{size_download}";
  const output = await outputOf(["curl", "-fsS", "-o", "/dev/null", "-w", format, ...options, url]);
  const [seconds, size] = output.split(" ").map(Number);
  return { seconds, size };
}

/** Seconds for one request, whose answer must have `bytes` bytes. */
export async function curl(url, bytes, ...options) {
  const { seconds, size } = await timedRequest(url, ...options);
  if (size !== bytes) throw new Error(`${url} gave ${size} bytes, not ${bytes}`);
  return seconds;
}

/** Restarts the server, and times it to its first answer. */
export async function secondsToStart(server, env) {
  await server.stop();
  server.port = new URL(server.url).port;
  const began = performance.now();
  const started = server.start({ env, executable: server.executable });
  while (!await server.call("/healthz").catch(() => false)) await sleep(2);
  const seconds = (performance.now() - began) / 1000;
  await started;
  return seconds;
}

/** The process's own, and that of the children that it has waited for. */
export function cpuSecondsOf(pid) {
  const TICKS_PER_SECOND = 100;
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").replace(/.*\) /, "").split(" ");
  const [user, system, childrenUser, childrenSystem] = fields.slice(11, 15).map(Number);
  return {
    own: (user + system) / TICKS_PER_SECOND,
    children: (childrenUser + childrenSystem) / TICKS_PER_SECOND,
  };
}

/** Finer than `cpuSecondsOf`, but only of the main thread. */
export function threadSecondsOf(pid) {
  return parseInt(readFileSync(`/proc/${pid}/schedstat`, "utf8")) / 1e9;
}

/** The median milliseconds of `work`, done again and again for a moment. */
export async function millisecondsFor(work, moment = 40) {
  const times = [];
  const end = performance.now() + moment;
  do times.push(1000 * await secondsFor(work)); while (performance.now() < end);
  return median(times);
}

export const peakOf = ({ process }) => memoryOf(process.pid, "VmHWM");
export const runsyncUrl = (server, script = "job") =>
  `${server.url}/api/v1/scripts/${script}/runsync`;

/** adnanh/webhook, answering with the output of the server's script `job`. */
export async function startWebhook({ directory }) {
  const hook = {
    "id": "job",
    "execute-command": directory.at("scripts/job"),
    "include-command-output-in-response": true,
  };
  const port = String(freePort());
  const args = [
    "-ip",
    "127.0.0.1",
    "-port",
    port,
    "-hooks",
    directory.write("hooks.json", JSON.stringify([hook])),
  ];
  const process = new Deno.Command("webhook", { args }).spawn();
  await until(async () => (await fetch(`http://127.0.0.1:${port}/`)).text());
  return {
    url: `http://127.0.0.1:${port}/hooks/job`,
    pid: process.pid,
    [Symbol.asyncDispose]: () => (process.kill("SIGKILL"), process.status),
  };
}
