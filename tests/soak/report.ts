import { judge } from "./checks.ts";
import { MAY_RISE } from "./levels.ts";

const MOST_SHOWN = 6;

const tally = (list, nameOf) =>
  [...Map.groupBy(list, nameOf)].map(([name, { length }]) => `${length} ${name}`).join(", ");

/** Prints the figures and the verdicts. Says whether all checks hold. */
export function report(evidence) {
  const { faults, runs, levels, calmRuns } = evidence;
  const lasted = faults.filter(({ shownAfter }) => shownAfter)
    .map(({ kind, shownAfter }) => `${kind} ${shownAfter} s`);
  const beside = faults.filter(({ beside }) => beside > 0).length;
  console.log(
    `${faults.length} faults, ${beside} beside others: ${tally(faults, ({ kind }) => kind)}`,
  );
  console.log(`Needed attention after: ${lasted.join(", ")}`);
  console.log(
    `${runs.length} runs, ${calmRuns} without faults: ${tally(runs, ({ state }) => state)}`,
  );
  for (const [name, periods] of Object.entries(levels)) {
    for (const what of Object.keys(MAY_RISE)) {
      console.log(`${name}, ${what}: ${periods.map((one) => +one[what].toFixed(1)).join(", ")}`);
    }
  }

  const verdicts = judge(evidence);
  for (const [name, wrong] of verdicts) {
    if (!wrong) console.log(`--    ${name}: too short a soak to judge`);
    else console.log(wrong.length === 0 ? `ok    ${name}` : `FAIL  ${name}: ${wrong.length}`);
    for (const line of wrong?.slice(0, MOST_SHOWN) ?? []) console.log(`        ${line}`);
  }
  return verdicts.every(([, wrong]) => !wrong?.length);
}

/** Returns the directory. */
export function keepEvidence(evidence, { machines, broker }) {
  const directory = Deno.makeTempDirSync({ prefix: "webact-soak-" });
  Deno.writeTextFileSync(`${directory}/evidence.json`, JSON.stringify(evidence));
  for (const [name, { log }] of Object.entries({ ...machines, broker })) {
    Deno.writeTextFileSync(`${directory}/${name}.log`, log);
  }
  return directory;
}
