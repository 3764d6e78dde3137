import { systemClock } from "../clock.ts";
import { causeOf, Failure, isDiskFull } from "../errors.ts";
import type { History } from "../history/history.ts";
import type { OutputFiles } from "../history/output.ts";
import type { Outcome, StreamName } from "../history/run.ts";
import type { Log } from "../log.ts";
import { type Job, MARKER_VARIABLE, markerOf } from "../runs/job.ts";
import type { Header } from "../scripts/header-fields.ts";
import type { Script } from "../scripts/script.ts";
import { formatDuration } from "../units.ts";
import { type Exit, type ProcessPlan, runProcess } from "./process.ts";
import type { Workspace } from "./workspace.ts";

export interface ExecutionContext {
  workspace: Workspace;
  output: OutputFiles;
  history: History;
  environment(): Record<string, string>;
  log: Log;
}

/** As shells report a command that was found but could not be executed. */
const CANNOT_START_CODE = 126;

/** Takes a run from its directories to its outcome, and removes the directories. Never rejects. */
export async function execute(
  job: Job,
  script: Script,
  context: ExecutionContext,
): Promise<Outcome> {
  const { run, pending, input } = job;
  const { workspace, output, log } = context;
  const writers = { stdout: output.writer(run, "stdout"), stderr: output.writer(run, "stderr") };
  const directories: string[] = [];
  const createDirectory = (): string => {
    const path = workspace.createWorkingDirectory(run);
    directories.push(path);
    return path;
  };
  let lostOutput: Outcome | undefined;
  const onOutput = (stream: StreamName, bytes: Uint8Array): void => {
    try {
      writers[stream].write(bytes);
    } catch (error) {
      lostOutput ??= { state: "failed", reason: `Cannot store the output: ${describe(error)}` };
      job.stop(lostOutput);
    }
  };
  const cancelTimeout = startTimeout(job, script.header.timeout);

  try {
    if (run.attempt > 1) await input.restore();
    else if (pending.background && script.header.retries > 0) await input.preserve();
    const fault = job.startFault ?? script.fileProblem?.message;
    if (fault) throw new Failure("conflict", fault);

    const stateDirectory = workspace.stateDirectory(script.name);
    Deno.mkdirSync(stateDirectory, { recursive: true, mode: 0o700 });
    const directory = createDirectory();
    const path = script.needsCleaning
      ? await workspace.createCleanCopy(script, createDirectory())
      : script.path;
    if (job.stopOutcome) return job.stopOutcome;

    const marker = markerOf(run, pending);
    const exit = await runProcess({
      command: [
        ...script.startsDirectly ? [] : script.interpreter,
        path,
        ...input.args,
      ] as ProcessPlan["command"],
      directory,
      environment: {
        ...context.environment(),
        ...input.variables,
        PWD: directory,
        WEBACT_RUN_ID: String(run.id),
        WEBACT_SCRIPT: run.script,
        WEBACT_TRIGGER: run.trigger,
        WEBACT_USER: run.user ?? "",
        WEBACT_STATE_DIR: stateDirectory,
        [MARKER_VARIABLE]: marker,
      },
      marker: `${MARKER_VARIABLE}=${marker}`,
      stop: job.stopSignal,
      onOutput,
      onIdentified(leader) {
        pending.process = leader;
        try {
          context.history.update(run);
        } catch {
          // The record only helps after a crash, and the marker alone finds most processes.
        }
      },
    });
    return judge(exit, script.header, (exit.stopped ? job.stopOutcome : undefined) ?? lostOutput);
  } catch (error) {
    const reason = `Cannot start ${script.name}: ${describe(error)}`;
    onOutput("stderr", new TextEncoder().encode(`${reason}\n`));
    return { state: "failed", reason, returnCode: CANNOT_START_CODE };
  } finally {
    cancelTimeout?.();
    writers.stdout.close();
    writers.stderr.close();
    for (const path of directories) {
      await workspace.removeWorkingDirectory(path).catch((error: unknown) =>
        log.warn("Cannot remove a working directory", { path, cause: causeOf(error) })
      );
    }
  }
}

function startTimeout(job: Job, timeout: number): (() => void) | undefined {
  if (timeout === 0) return undefined;
  const reason = `Stopped by its Timeout of ${formatDuration(timeout)}`;
  return systemClock.after(timeout, () => job.stop({ state: "timed-out", reason }));
}

function judge(exit: Exit, header: Header, overruled: Outcome | undefined): Outcome {
  const facts = {
    returnCode: exit.code,
    signal: exit.signal,
    runningTime: Math.round(exit.runningTime),
  };
  if (overruled) return { ...facts, ...overruled };
  const successCodes = header.successCodes.length > 0 ? header.successCodes : [0];
  return successCodes.includes(exit.code)
    ? { ...facts, state: "succeeded" }
    : { ...facts, state: "failed", badInput: header.badInputCodes.includes(exit.code) };
}

function describe(error: unknown): string {
  return isDiskFull(error) ? "the disk is full (no space left on device)" : causeOf(error);
}
