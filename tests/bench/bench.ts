// deno task bench [NAME…]. Needs Linux, wrk, webhook, curl and Chromium.
import { listing, schedules, start } from "./catalog.ts";
import { dashboard } from "./dashboard.ts";
import { search } from "./history.ts";
import { gibibyte, largeOutput, shortRuns } from "./runs.ts";

const ALL = { shortRuns, largeOutput, gibibyte, listing, search, start, schedules, dashboard };

for (const name of Deno.args.length > 0 ? Deno.args : Object.keys(ALL)) {
  if (!Object.hasOwn(ALL, name)) {
    throw new Error(`${name} is not one of ${Object.keys(ALL).join(", ")}`);
  }
  await ALL[name]();
}
