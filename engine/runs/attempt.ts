import { Failure } from "../errors.ts";
import { execute, type Host } from "../execution/execute.ts";
import type { Outcome } from "../execution/outcome.ts";
import type { History } from "../history/history.ts";
import type { OutputFiles } from "../history/output.ts";
import type { Recorder } from "../history/recorder.ts";
import { keepResults } from "../history/results.ts";
import type { Script } from "../scripts/script.ts";
import { detachPredecessor } from "./chains.ts";
import { type Job, markerOf } from "./job.ts";
import { passwordsIn } from "./params.ts";

export interface RunContext extends Host {
  output: OutputFiles;
  history: History;
  recorder: Recorder;
}

/** Executes a job on this machine, with its output going into the history. Never rejects. */
export async function attempt(job: Job, script: Script, context: RunContext): Promise<Outcome> {
  const { run, pending, input } = job;
  const { output, history, recorder } = context;
  if (run.params.omitted.length > 0) job.passwords = passwordsIn(script.header.params, input);
  const writer = output.writer(run);
  if (script.header.contentType !== "text/plain") run.contentType = script.header.contentType;
  const outcome = await execute({
    runId: run.id,
    script,
    args: input.args,
    variables: { ...input.variables, WEBACT_TRIGGER: run.trigger, WEBACT_USER: run.user ?? "" },
    marker: markerOf(run, pending),
    stop: job.stopSignal,
    async prepare() {
      if (pending.chain) await detachPredecessor(input);
      if (run.attempt > 1) await input.restore();
      else if (pending.background && script.header.retries > 0) await input.preserve();
      if (job.pending.startFault) throw new Failure("conflict", job.pending.startFault);
    },
    onOutput: writer.write,
    onResults: (files) => keepResults(output, run, files),
    onLateOutput: () => recorder.noteLateOutput(run),
    onIdentified(leader) {
      pending.process = leader;
      try {
        history.update(run);
      } catch {
        // The record only helps after a crash, and the marker alone finds most processes.
      }
    },
  }, context);
  writer.close();
  return outcome;
}
