import { dirname } from "node:path";
import type { Dispatcher } from "../../runs/dispatcher.ts";
import type { Job } from "../../runs/job.ts";
import { needsMasking } from "../../runs/secrets.ts";
import type { Script } from "../../scripts/script.ts";
import type { Ability } from "../abilities.ts";
import { isLibrary } from "./libraries.ts";

/** Tells what a worker must be able to do for a run. For one look at the queue, as it remembers. */
export function requirements(dispatcher: Dispatcher): (job: Job) => readonly Ability[] {
  const ofScripts = new Map<Script, Ability[]>();
  return (job) => {
    const script = dispatcher.selector.scriptOf(job);
    if (!script) return [];
    const required = ofScripts.get(script) ?? (hasLibraries(script) ? ["libraries"] : []);
    ofScripts.set(script, required);
    return needsMasking(job, script) ? [...required, "secrets"] : required;
  };
}

function hasLibraries({ name: own, path, header }: Script): boolean {
  return header.needs.some(({ name }) => name !== own && isLibrary(dirname(path), name));
}
