// deno task bench [NAME…]. Needs Linux, wrk, webhook, curl, nats-server, OpenSSH and Chromium.
import { attention, listing, schedules, start } from "./catalog.ts";
import { dashboard } from "./dashboard.ts";
import { history } from "./history.ts";
import { cachedRuns, gibibyte, largeOutput, pythonRuns, shortRuns } from "./runs.ts";
import { thousandWorkers } from "./worker-scale.ts";
import { fiftyWorkers, transfersFar, transfersNear } from "./worker-speed.ts";
import { remoteGibibyte, remoteRun, twentyWorkers } from "./workers.ts";

const ALL = {
  remoteRun,
  remoteGibibyte,
  twentyWorkers,
  transfersNear,
  transfersFar,
  fiftyWorkers,
  thousandWorkers,
  shortRuns,
  pythonRuns,
  cachedRuns,
  largeOutput,
  gibibyte,
  listing,
  attention,
  history,
  start,
  schedules,
  dashboard,
};

for (const name of Deno.args.length > 0 ? Deno.args : Object.keys(ALL)) {
  if (!Object.hasOwn(ALL, name)) {
    throw new Error(`${name} is not one of ${Object.keys(ALL).join(", ")}`);
  }
  await ALL[name]();
}
