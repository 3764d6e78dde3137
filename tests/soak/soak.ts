// deno task soak [FAULTS] [SEED]: see docs/soak.md.
import { fileURLToPath } from "node:url";
import { mayMount, UNSHARE, which } from "../support/machine.ts";
import { soak } from "./phases.ts";
import { keepEvidence, report } from "./report.ts";
import { startSite } from "./site.ts";

const FULL_LENGTH = 1000;
const CALM_RUNS_PER_FAULT = 20;

const [count = String(FULL_LENGTH), seed = String(Date.now() % 1e6)] = Deno.args;
const missing = ["nats-server", "prlimit"].filter((program) => !which(program));
const obstacle = !/^\d+$/.test(count) && `FAULTS is a whole number, not ${count}` ||
  missing.length > 0 && `it needs ${missing.join(" and ")}` ||
  !mayMount && "it needs user namespaces, for disks of its own" ||
  Deno.env.has("WEBACT_BIN") && "it measures the bundle's heap, so unset WEBACT_BIN";
if (obstacle) {
  console.error(`Cannot soak: ${obstacle}`);
  Deno.exit(2);
}

// The disks that get full are mounted in a namespace, and go away with it.
if (!Deno.env.has("SOAK_MAY_MOUNT")) {
  const [program, ...flags] = UNSHARE;
  const args = [
    ...flags,
    Deno.execPath(),
    "run",
    "-A",
    fileURLToPath(import.meta.url),
    count,
    seed,
  ];
  const env = { SOAK_MAY_MOUNT: "1" };
  Deno.exit((await new Deno.Command(program, { args, env }).spawn().status).code);
}

const faults = Number(count);
const calmRuns = (faults || FULL_LENGTH) * CALM_RUNS_PER_FAULT;
console.log(`${faults} faults with the seed ${seed}, then ${calmRuns} runs without`);
const evidence = {
  faults: [],
  answers: [],
  cancelled: [],
  backups: [],
  wrongOutput: [],
  trespasses: [],
  leaks: [],
  surprises: [],
  levels: {},
  totals: {},
};
await using site = await startSite();
Deno.exitCode = 1;
try {
  await soak(site, evidence, { faults, calmRuns, seed });
  if (report(evidence)) Deno.exitCode = 0;
} finally {
  if (Deno.exitCode) {
    console.log(`The logs and the evidence are in ${keepEvidence(evidence, site)}`);
  }
}
