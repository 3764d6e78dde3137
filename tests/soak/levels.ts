import { descriptorsOf, memoryOf } from "../support/machine.ts";
import { sleep, until } from "../support/wait.ts";

/** Before that many runs, what has a bound is still filling: the last 8,192 events, compiled code. */
export const WARM_AFTER_RUNS = 4000;

/** How far each may rise in the second half of the calm. */
export const MAY_RISE = { "live heap, MB": 1.5, "resident, MB": 12, "descriptors": 12 };

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

async function liveMegabytes(machine) {
  const from = machine.log.length;
  machine.process.kill("SIGUSR2");
  return (await until(() => /Live bytes: (\d+)\n/.exec(machine.log.slice(from))))[1] / 1e6;
}

/** One machine's levels over that time. The heap is collected only at its end. */
export async function measureLevels(machine, milliseconds) {
  const { pid } = machine.process;
  const [resident, descriptors] = [[], []];
  for (const end = Date.now() + milliseconds; Date.now() < end; await sleep(250)) {
    resident.push(memoryOf(pid, "VmRSS"));
    descriptors.push(descriptorsOf(pid));
  }
  return {
    "live heap, MB": await liveMegabytes(machine),
    "resident, MB": median(resident),
    "descriptors": median(descriptors),
  };
}

/** From the two periods in the middle to the last two. A leak lifts even the lower of those. */
export function riseOf(values) {
  const middle = values.length / 2;
  return Math.min(...values.slice(-2)) - Math.max(...values.slice(middle - 1, middle + 1));
}
