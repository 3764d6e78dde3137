import assert from "node:assert/strict";
import { temporaryDirectory } from "../support/machine.ts";
import { sh } from "../support/webact.ts";
import {
  cpuSecondsOf,
  median,
  repeat,
  runsyncUrl,
  secondsFor,
  startWebhook,
  threadSecondsOf,
  wrk,
} from "./measure.ts";
import { BUNDLES, each, startBoth } from "./release.ts";
import { race, ratioOf } from "./rounds.ts";
import { alone, asRate, atLeast, atMost, CANNOT, compare, inUnit } from "./table.ts";

const CLIENTS = 8;
const SHORT = { scripts: { job: sh("echo hello") } };
const flood = (url) => wrk(url, CLIENTS);
const urlsOf = (servers) => each(servers, (server) => runsyncUrl(server));
/** Our rate against that of another side. */
const rateAgainst = (costs, side) => ratioOf(costs[side], costs.ours);

/** Until the compiler has caught up. */
const warmUp = (urls) => repeat(2, () => Promise.all(Object.values(urls).map(flood)));

/** Milliseconds for each run. Both are flooded at once, so that the machine's whims hit them alike. */
async function threadTimesInOneFlood(servers) {
  const times = Object.entries(servers).map(async ([side, server]) => {
    const began = threadSecondsOf(server.process.pid);
    const seconds = await wrk(runsyncUrl(server), CLIENTS / 2);
    // A flood lasts a second.
    return [side, (threadSecondsOf(server.process.pid) - began) * seconds * 1000];
  });
  return Object.fromEntries(await Promise.all(times));
}

export async function shortRuns() {
  await using servers = await startBoth(SHORT);
  await using webhook = await startWebhook(servers.ours);
  await warmUp(urlsOf(servers));
  const before = cpuSecondsOf(servers.ours.process.pid);
  const costs = await race({ ...urlsOf(servers), webhook: webhook.url }, flood);
  const after = cpuSecondsOf(servers.ours.process.pid);
  const aim = atLeast(0.47, "#× webhook's", rateAgainst(costs, "webhook"));
  compare("A two-line `sh` script", costs, asRate("runs"), aim);
  const share = (after.own - before.own) / (after.children - before.children);
  const rounds = await repeat(15, () => threadTimesInOneFlood(servers));
  compare(
    "… the time of the server's main thread for each",
    each(servers, (_, side) => rounds.map((round) => round[side])),
    inUnit(" ms"),
    atMost(0.23, "#× its children's, with all threads", share),
  );
}

export async function pythonRuns() {
  await using servers = await startBoth({
    scripts: { job: '#!/usr/bin/python3\nprint("hello")\n' },
  });
  await using webhook = await startWebhook(servers.ours);
  // Too few end within a second for wrk to count them.
  const RUNS_EACH = 4;
  const costs = await race({ ...urlsOf(servers), webhook: webhook.url }, async (url) => {
    const client = () =>
      repeat(RUNS_EACH, async () => assert.equal(await (await fetch(url)).text(), "hello\n"));
    const seconds = await secondsFor(() => Promise.all(Array.from({ length: CLIENTS }, client)));
    return seconds / CLIENTS / RUNS_EACH;
  }, { most: 11 });
  const aim = atLeast(0.9, "#× webhook's", rateAgainst(costs, "webhook"));
  compare("A one-line Python script", costs, asRate("runs"), aim);
}

export async function cachedRuns() {
  await using servers = await startBoth({ scripts: { job: sh("echo hello", "Cache: 30m") } });
  const { ours, release } = each(servers, ({ url }) => `${url}/healthz`);
  const costs = await race({ ...urlsOf(servers), health: ours, releasedHealth: release }, flood, {
    most: 7,
  });
  compare(
    "An answer from `Cache`",
    costs,
    asRate("answers"),
    atLeast(0.85, "#× `/healthz`", rateAgainst(costs, "health"), 0.6),
    // Ours looks at five directories, and so is an easier yardstick.
    atLeast(0.85, "#× the release's `/healthz`", rateAgainst(costs, "releasedHealth")),
  );
}

/** No setting turns the audit log off, so this does it to a copy of the bundle. */
function withoutAudit(bundle) {
  return bundle
    .replace(/^ +note\(\{ action, .*\) \{$/m, "$& return;")
    .replace(/^ +noteWith\(\w+, write\) \{$/m, "$& return void write();");
}

export async function auditedRuns() {
  const LIMIT = 1.03;
  using directory = temporaryDirectory();
  const silent = directory.write("silent.mjs", withoutAudit(Deno.readTextFileSync(BUNDLES.ours)));
  await using servers = await startBoth(SHORT, { ours: BUNDLES.ours, silent });
  await warmUp(urlsOf(servers));
  const costs = await race(urlsOf(servers), flood, { limit: LIMIT, most: 11 });
  const noted = async (server) => (await server.get("audit?action=run")).entries.length > 0;
  assert.deepEqual([await noted(servers.ours), await noted(servers.silent)], [true, false]);
  alone(
    "A flood of short runs, with the audit log",
    asRate("runs")(median(costs.ours)),
    CANNOT,
    atMost(LIMIT, "#× the time without", ratioOf(costs.ours, costs.silent), LIMIT),
  );
}
