import fc from "fast-check";
import { anyBehaviour, anyHeader, anyShape, mostly, SCRIPT_COUNT } from "./scripts.ts";
import { Site } from "./site.ts";
import { anySteps, windDown } from "./steps.ts";

const record = (fields) => fc.record(fields, { noNullPrototype: true });
const anyScripts = fc.tuple(
  ...Array(SCRIPT_COUNT).fill(record({ header: anyHeader, behaviour: anyBehaviour })),
);
const anyLimits = record({
  running: mostly(2, 8, 2),
  queued: mostly(3, 100, 2),
  keepRuns: mostly(2, 100, 1),
});

/** Random scripts go through random steps, and every rule holds throughout. */
export const everyHistoryKeepsTheRules = fc.asyncProperty(
  anyScripts,
  anyShape,
  anyLimits,
  anySteps,
  live,
);

export async function live(scripts, shape, limits, steps) {
  const shaped = scripts.map(({ header, behaviour }, index) => ({
    header: { ...header, after: shape[index] ?? header.after },
    behaviour,
  }));
  using site = new Site(shaped, { ...limits });
  await site.start();
  await site.rest();
  await fc.asyncModelRun(() => ({ model: site.model, real: site }), steps);
  await windDown(site);
}
