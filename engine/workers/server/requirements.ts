import { dirname } from "node:path";
import type { Dispatcher } from "../../runs/dispatcher.ts";
import type { Job } from "../../runs/job.ts";
import type { Script } from "../../scripts/script.ts";
import type { Ability } from "../abilities.ts";
import { isLibrary } from "./libraries.ts";

/** Tells what a worker must be able to do for a run. For one look at the queue, as it remembers. */
export function requirements(dispatcher: Dispatcher): (job: Job) => readonly Ability[] {
  const known = new Map<string, Ability[]>();
  return (job) => {
    const required = known.get(job.run.script) ?? requiredFor(dispatcher.scriptOf(job));
    known.set(job.run.script, required);
    return required;
  };
}

function requiredFor(script: Script | undefined): Ability[] {
  if (!script) return [];
  const hasLibraries = script.header.needs.some(({ name }) =>
    name !== script.name && isLibrary(dirname(script.path), name)
  );
  return hasLibraries ? ["libraries"] : [];
}
