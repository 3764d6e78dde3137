// deno task bench [NAME…]. Needs Linux, git, wrk, webhook, curl, nats-server, OpenSSH and Chromium.
// Progress goes to stderr, and the tables for docs/performance.md to stdout.
import { attention, listing } from "./catalog.ts";
import { dashboard } from "./dashboard.ts";
import { history } from "./history.ts";
import { idle, schedules, start } from "./idle.ts";
import { auditedRuns, cachedRuns, pythonRuns, shortRuns } from "./runs.ts";
import { rows, tableOf } from "./table.ts";
import { gibibyte, largeOutput, maskedOutput } from "./transfers.ts";
import { thousandWorkers } from "./worker-scale.ts";
import { fiftyWorkers, transfersFar, transfersNear } from "./worker-speed.ts";
import { remoteGibibyte, remoteRun, twentyWorkers } from "./workers.ts";

const SECTIONS = {
  "Runs": { shortRuns, pythonRuns, cachedRuns, auditedRuns, largeOutput, maskedOutput, gibibyte },
  "Starting, idling and listing": { start, idle, schedules, listing, attention, dashboard },
  "A long history": { history },
  "Workers": {
    remoteRun,
    remoteGibibyte,
    twentyWorkers,
    transfersNear,
    transfersFar,
    fiftyWorkers,
    thousandWorkers,
  },
};

const names = Object.values(SECTIONS).flatMap(Object.keys);
const unknown = Deno.args.find((name) => !names.includes(name));
if (unknown !== undefined) {
  console.error(`${unknown} is not one of ${names.join(", ")}`);
  Deno.exit(2);
}

/** One process can be slower than its twin for all its life, so a row must fail twice. */
async function rowsOf(measure) {
  await measure();
  const first = rows.splice(0);
  if (!first.some(({ verdict }) => verdict === "FAIL")) return first;
  console.error("Again, with new processes");
  await measure();
  const second = rows.splice(0);
  return first.map((row, at) =>
    row.verdict === "FAIL" && second[at].verdict !== "FAIL"
      ? { ...second[at], verdict: "unsure" }
      : row
  );
}

const began = performance.now();
const verdicts = [];
for (const [title, measures] of Object.entries(SECTIONS)) {
  const section = [];
  for (const [name, measure] of Object.entries(measures)) {
    if (Deno.args.length === 0 || Deno.args.includes(name)) section.push(...await rowsOf(measure));
  }
  if (section.length > 0) console.log(`## ${title}\n\n${tableOf(section)}\n`);
  verdicts.push(...section.map(({ verdict }) => verdict));
}
const count = (wanted) => verdicts.filter((verdict) => verdict === wanted).length;
const seconds = Math.round((performance.now() - began) / 1000);
console.error(
  `${count("ok")} ok, ${count("unsure")} unsure, ${count("FAIL")} failed in ${seconds} s`,
);
Deno.exitCode = count("FAIL") > 0 ? 1 : 0;
