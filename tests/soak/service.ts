// What a service manager would do for the processes.
import { existsSync } from "node:fs";
import { until } from "../support/wait.ts";

const isThere = ({ process }) => existsSync(`/proc/${process.pid}`);

export function signal(machine, name) {
  if (isThere(machine)) machine.process.kill(name);
}

/** Returns what starts it again. */
export async function takeDown(machine, name) {
  await machine.starting;
  machine.isHeldDown = true;
  signal(machine, name);
  await machine.exit;
  return () => bringBack(machine);
}

/** A start may fail for as long as another fault is on. */
function bringBack(machine) {
  return machine.starting ??= until(() => machine.start().then(() => true), 120_000)
    .finally(() => Object.assign(machine, { starting: undefined, isHeldDown: false }));
}

/** Starts those again that have ended by themselves, so that the soak can go on. */
export async function revive({ machines }, { surprises }) {
  for (const [name, machine] of Object.entries(machines)) {
    if (machine.isHeldDown || isThere(machine)) continue;
    surprises.push(`${name} ended by itself at ${new Date().toISOString()}`);
    await bringBack(machine);
  }
}
