import { statOf } from "../../base/files.ts";
import type { RunInput } from "../../execution/input.ts";
import { STREAMS } from "../../execution/outcome.ts";
import type { OutputFiles } from "../../output/output.ts";
import type { Run } from "../../run.ts";

/** Tells a follower of the run before it. The links keep that run's output from being pruned meanwhile. */
export function describePredecessor(input: RunInput, run: Run, output: OutputFiles): void {
  input.variables.WEBACT_AFTER_RUN_ID = String(run.id);
  input.variables.WEBACT_AFTER_SCRIPT = run.script;
  for (const stream of STREAMS) {
    const path = output.path(run.id, stream);
    const source = run.bytes[stream] > 0 && statOf(path) ? path : undefined;
    input.variables[`WEBACT_AFTER_${stream.toUpperCase()}`] = input.link(source, stream);
  }
}

/** Turns those links into copies, so that the follower cannot change the history. */
export async function detachPredecessor({ variables }: RunInput): Promise<void> {
  for (const path of [variables.WEBACT_AFTER_STDOUT, variables.WEBACT_AFTER_STDERR]) {
    if (path === undefined || (statOf(path)?.nlink ?? 1) === 1) continue;
    await Deno.copyFile(path, `${path}.copy`);
    await Deno.rename(`${path}.copy`, path);
  }
}
