import assert from "node:assert/strict";
import { memoryOf, ROOT } from "../support/machine.ts";
import { sleep, until } from "../support/wait.ts";
import { sh, startServer } from "../support/webact.ts";
import { Daemon, secretOf, startBroker } from "../support/workers.ts";
import { cpuSecondsOf, median, repeat, secondsFor } from "./measure.ts";
import { ratioOf } from "./rounds.ts";
import { alone, atMost, CANNOT, digits } from "./table.ts";

const WORKERS = 1000;
const PROCESSES = 2;
const IDLE_SECONDS = 10;
const ROUNDS = 5;

export async function thousandWorkers() {
  await using broker = await startBroker();
  const workers = Array.from({ length: WORKERS }, (_, n) => ({
    name: `w${n}`,
    secret: secretOf(`w${n}`),
    labels: n % 10 === 0 ? ["web", "tenth"] : ["web"],
  }));
  await using server = await startServer({
    scripts: {
      web: sh("echo hello", "RunOn: all web"),
      tenth: sh("echo hello", "RunOn: all tenth"),
    },
    config: { nats: { url: broker.url }, workers },
  });
  await using imitators = new AsyncDisposableStack();
  for (let first = 0; first < WORKERS; first += WORKERS / PROCESSES) {
    const program = [
      "run",
      "-A",
      "--config",
      `${ROOT}deno.json`,
      `${ROOT}tests/bench/imitated-workers.ts`,
    ];
    const words = [...program, broker.url, first, WORKERS / PROCESSES].map(String);
    const deno = ["/usr/bin/env", "DENO_NO_UPDATE_CHECK=1", Deno.execPath()];
    imitators.use(await new Daemon().launch([...deno, ...words], /Imitating/));
  }
  const allOnline = async () => (await server.get("workers")).workers.every(({ online }) => online);
  await until(allOnline);

  // Until the compiler has caught up.
  await sleep(IDLE_SECONDS * 1000);
  const { pid } = server.process;
  const before = cpuSecondsOf(pid).own;
  await sleep(IDLE_SECONDS * 1000);
  const share = (cpuSecondsOf(pid).own - before) / IDLE_SECONDS * 100;
  assert.ok(await allOnline());
  alone(
    "Idle with 1,000 imitated workers",
    `${digits(share)}% of a core, ${digits(memoryOf(pid, "VmRSS"))} MB`,
    "Not imitated",
    atMost(5, "#%", share, 25),
  );

  const timed = (script, lines) =>
    secondsFor(async () => {
      const { status, text } = await server.runsync(script);
      assert.deepEqual(
        [status, text.match(/: hello\n/g)?.length],
        [200, lines],
        text.slice(0, 200),
      );
    });
  const rounds = await repeat(
    ROUNDS + 1,
    async () => [await timed("tenth", WORKERS / 10), await timed("web", WORKERS)],
  );
  const [few, all] = [0, 1].map((side) => rounds.slice(1).map((round) => round[side]));
  alone(
    "One run on all of them",
    `${digits(median(all))} s, on 100 ${digits(median(few))} s`,
    CANNOT,
    atMost(10, "#× that on 100", ratioOf(all, few), 12),
  );
}
