import { until } from "../support/wait.ts";
import { sh, startServer } from "../support/webact.ts";
import { median, millisecondsFor, repeat, timedRequest, wrk } from "./measure.ts";
import { startEach } from "./release.ts";
import { race, ratioOf } from "./rounds.ts";
import { storeRuns } from "./stored-runs.ts";
import { alone, atMost, CANNOT, compare, digits, inUnit } from "./table.ts";

/** Scripts with a description, a parameter and a schedule of their own that is not due soon. */
export function manyScripts(count, ...keys) {
  const hour = (new Date().getUTCHours() + 12) % 24;
  return Object.fromEntries(Array.from({ length: count }, (_, index) => [
    `job-${index}`,
    sh(
      "echo hello",
      `Category: Group ${index % 20}`,
      `Schedule: ${hour}:${index % 60}:${Math.floor(index / 60) % 60}`,
      "Param: name=Line",
      ...keys,
      "",
      `Does job ${index}.`,
    ),
  ]));
}

const millisecondsToGet = async (server, path) =>
  1000 * await wrk(`${server.url}/api/v1/${path}`, 1);

async function millisecondsAfterRun(server) {
  await server.runsync("job-0");
  return 1000 * (await timedRequest(`${server.url}/api/v1/scripts`)).seconds;
}

const serversWith = (count) =>
  startEach(async (executable, side) => {
    const prepare = (server) => storeRuns(server, side, { scripts: count, runs: 100_000 });
    const server = await startServer({ scripts: manyScripts(count), prepare, executable });
    const whole = (await server.get("scripts")).filter(({ output }) => output).length === count;
    if (whole) return server;
    await server[Symbol.asyncDispose]();
    throw new Error("The listing is not whole");
  });

export async function listing() {
  await using few = await serversWith(1000);
  await using many = await serversWith(10_000);
  const { ours, release, oursFew, releaseFew } = await race(
    { ...many, oursFew: few.ours, releaseFew: few.release },
    (server) => millisecondsToGet(server, "scripts"),
    { most: 9 },
  );
  compare(
    "Listing 1,000 scripts, with 100,000 runs stored",
    { ours: oursFew, release: releaseFew },
    inUnit(" ms"),
    atMost(30, "# ms", median(oursFew)),
  );
  compare(
    "Listing 10,000 scripts",
    { ours, release },
    inUnit(" ms"),
    atMost(10, "#× that of 1,000", ratioOf(ours, oursFew), 12),
  );

  const afterRuns = await race(
    { ...many, oursFew: few.ours },
    async (server) => median(await repeat(15, () => millisecondsAfterRun(server))),
    { most: 9 },
  );
  compare(
    "… each time after a run",
    afterRuns,
    inUnit(" ms"),
    atMost(10, "#× that of 1,000", ratioOf(afterRuns.ours, afterRuns.oursFew)),
  );
}

export const watchedScripts = () =>
  manyScripts(10_000, "Expect: 26h", "WarnAfter: 2h", "Needs: sh");

export async function attention() {
  await using server = await startServer({ scripts: watchedScripts() });
  for (const items of [0, 10_000]) {
    const broken = items > 0 ? manyScripts(items, "After: gone") : {};
    for (const [name, text] of Object.entries(broken)) server.write(name, text);
    await until(async () => (await server.get("attention")).items.length === items);
    const { list, listing } = await race(
      { list: "attention", listing: "scripts" },
      (path) => millisecondsFor(async () => (await server.fetch(path)).bytes(), 200),
      { limit: 1 },
    );
    alone(
      `What needs attention among 10,000 scripts: ${items > 0 ? "an item for each" : "nothing"}`,
      `${digits(median(list))} ms, their listing ${digits(median(listing))} ms`,
      CANNOT,
      atMost(1, "#× the listing", ratioOf(list, listing), 1),
    );
  }
}
