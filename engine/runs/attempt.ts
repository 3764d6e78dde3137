import { Failure } from "../base/errors.ts";
import { execute } from "../execution/execute.ts";
import type { Outcome } from "../execution/outcome.ts";
import { keepResults } from "../output/results.ts";
import { noSuchWorker } from "../scripts/diagnose.ts";
import type { Script } from "../scripts/script.ts";
import { requireApproved } from "./approval/request.ts";
import { detachPredecessor } from "./chains/predecessor.ts";
import type { RunContext } from "./context.ts";
import { type Job, markerOf } from "./job.ts";
import { passwordsIn } from "./params/bind.ts";
import { secretsOf } from "./secrets.ts";

/** Notes what the run keeps of its script as that is now. Returns its variables. */
export function noteStart(job: Job, { header }: Script): Record<string, string> {
  const { run, pending, input } = job;
  // What is not an entry's name may be the secret itself, and must not be stored.
  pending.secrets = header.secrets.length > 0 && !pending.startFault ? header.secrets : undefined;
  // A preview's header does not say which of the asking script's values are passwords.
  if (run.params.omitted.length > 0 && run.trigger !== "preview") {
    job.passwords = passwordsIn(header.params, input);
  }
  if (header.contentType !== "text/plain") run.contentType = header.contentType;
  // All askers share a list, so it must not depend on who came first.
  const user = run.trigger === "choices" ? null : run.user;
  return { ...input.variables, WEBACT_TRIGGER: run.trigger, WEBACT_USER: user ?? "" };
}

/** Executes a job on this machine, with its output going into the history. Never rejects. */
export async function attempt(job: Job, script: Script, context: RunContext): Promise<Outcome> {
  const { run, pending, input } = job;
  const { output, history, recorder } = context;
  const writer = output.writer(run);
  const outcome = await execute({
    runId: run.id,
    script,
    args: input.args,
    variables: noteStart(job, script),
    secrets: () => secretsOf(job, context.config().secrets),
    marker: markerOf(run, pending),
    stop: job.stopSignal,
    async prepare() {
      if (pending.chain) await detachPredecessor(input);
      if (run.attempt > 1) await input.restore();
      else if (pending.background && script.header.retries > 0) await input.preserve();
      if (job.pending.startFault) throw new Failure("conflict", job.pending.startFault);
      if (pending.request) requireApproved(pending.request.sha256, script);
      // It comes here only to fail.
      const { runOn } = script.header;
      if (runOn && !script.fileProblem) throw new Failure("conflict", noSuchWorker(runOn.label));
    },
    onOutput: (stream, bytes) => writer.write(stream, bytes),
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
