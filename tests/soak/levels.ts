import { descriptorsOf, memoryOf } from "../support/machine.ts";
import { sleep, until } from "../support/wait.ts";

/** Before that many runs, what has a bound is still filling: the last 8,192 events, compiled code. */
export const WARM_AFTER_RUNS = 4000;

/** How far each may rise in the second half of the calm. Resident memory swings by about that much. */
export const MAY_RISE = { "live heap, MB": 1.5, "resident, MB": 50, "descriptors": 12 };

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

async function liveMegabytes(machine) {
  const from = machine.log.length;
  machine.process.kill("SIGUSR2");
  return (await until(() => /Live bytes: (\d+)\n/.exec(machine.log.slice(from))))[1] / 1e6;
}

/** One machine's levels until `isOver`. The heap is collected only then. */
export async function measureLevels(machine, isOver) {
  const { pid } = machine.process;
  const [resident, descriptors] = [[], []];
  do {
    resident.push(memoryOf(pid, "VmRSS"));
    descriptors.push(descriptorsOf(pid));
    await sleep(250);
  } while (!isOver());
  return {
    "live heap, MB": await liveMegabytes(machine),
    "resident, MB": median(resident),
    "descriptors": median(descriptors),
  };
}

/** From the highest up to the middle, to the last two periods. A leak lifts even the lower of those. */
export function riseOf(values) {
  return Math.min(...values.slice(-2)) - Math.max(...values.slice(0, values.length / 2 + 1));
}
