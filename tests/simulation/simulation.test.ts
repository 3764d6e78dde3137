import fc from "fast-check";
import { HOUR, MINUTE } from "./clock.ts";
import { everyHistoryKeepsTheRules, live } from "./history.ts";
import { plainScript } from "./scripts.ts";
import { step } from "./steps.ts";

Deno.test("simulation: random histories keep the manual's rules", async () => {
  await fc.assert(everyHistoryKeepsTheRules, { seed: 1, numRuns: 100, unbiased: true });
});

Deno.test("simulation: a pause's end counts for Expect though the clock is set back before it", () =>
  live([plainScript({ expect: 30 * MINUTE })], [], { running: 8, queued: 100, keepRuns: 100 }, [
    step("wait", 2 * HOUR),
    step("pauseAndResume", 0),
    step("wait", MINUTE),
    step("setClockBack", HOUR),
    step("wait", 58 * MINUTE),
    step("wait", 2 * MINUTE),
    step("wait", 2 * MINUTE),
  ]));
