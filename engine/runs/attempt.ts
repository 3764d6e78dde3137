import { Failure } from "../errors.ts";
import { execute, type Host } from "../execution/execute.ts";
import type { Outcome } from "../execution/outcome.ts";
import type { History } from "../history/history.ts";
import type { OutputFiles } from "../history/output.ts";
import type { Recorder } from "../history/recorder.ts";
import type { Script } from "../scripts/script.ts";
import { type Job, markerOf } from "./job.ts";

export interface RunContext extends Host {
  output: OutputFiles;
  history: History;
  recorder: Recorder;
}

/** Executes a job on this machine, with its output going into the history. Never rejects. */
export async function attempt(job: Job, script: Script, context: RunContext): Promise<Outcome> {
  const { run, pending, input } = job;
  const { output, history, recorder } = context;
  const writers = { stdout: output.writer(run, "stdout"), stderr: output.writer(run, "stderr") };
  const outcome = await execute({
    runId: run.id,
    script,
    args: input.args,
    variables: { ...input.variables, WEBACT_TRIGGER: run.trigger, WEBACT_USER: run.user ?? "" },
    marker: markerOf(run, pending),
    stop: job.stopSignal,
    async prepare() {
      if (run.attempt > 1) await input.restore();
      else if (pending.background && script.header.retries > 0) await input.preserve();
      if (job.startFault) throw new Failure("conflict", job.startFault);
    },
    onOutput: (stream, bytes) => writers[stream].write(bytes),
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
  writers.stdout.close();
  writers.stderr.close();
  return outcome;
}
