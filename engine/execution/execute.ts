import type { Clock } from "../base/clock.ts";
import { causeOf, Failure } from "../base/errors.ts";
import { statOf } from "../base/files.ts";
import type { Log } from "../base/log.ts";
import { formatDuration } from "../base/units.ts";
import type { Header } from "../header/fields.ts";
import { GARBLES, garblesOutput } from "../header/short-secret.ts";
import { type Script, wasOverwritten } from "../scripts/script.ts";
import { HardeningWatch } from "./hardening.ts";
import type { Machine } from "./machine.ts";
import type { Outcome, StreamName } from "./outcome.ts";
import type { Exit, ProcessPlan } from "./process.ts";
import { describe, withNotes } from "./reason.ts";
import { type FoundResult, ResultFinder } from "./results.ts";
import { masking, type RunSecrets } from "./secrets.ts";
import { lastingDirectory, type Workspace } from "./workspace.ts";

/** What a machine needs to run scripts. */
export interface Host extends Machine {
  workspace: Workspace;
  environment(): Record<string, string>;
  log: Log;
}

/** One attempt at one script. `onOutput` may throw, which stops the run. */
export interface Execution
  extends Pick<ProcessPlan, "marker" | "onOutput" | "onLateOutput" | "onIdentified"> {
  runId: number;
  script: Script;
  args: readonly string[];
  variables: Readonly<Record<string, string>>;
  /** Asked for just before the process starts. If it throws, the run fails as one that cannot start. */
  secrets?(): RunSecrets | undefined;
  /** Its reason is the Outcome to give. */
  stop: AbortSignal;
  /** Counts towards the timeout. If it throws, the run fails as one that cannot start. */
  prepare(): Promise<void>;
  /** The files are there only during the call. Returns what to say of any that it did not keep. */
  onResults(files: FoundResult[]): Promise<string | undefined>;
}

/** As shells report a command that was found but could not be executed. */
const CANNOT_START_CODE = 126;
const OVERWRITTEN =
  "Its file was overwritten in place while it ran, so it may have run parts of both versions";

/** Takes a run from its directories to its outcome, and removes the directories. Never rejects. */
export async function execute(execution: Execution, host: Host): Promise<Outcome> {
  const { runId, script } = execution;
  const { workspace, clock, log } = host;
  const stopper = new AbortController();
  execution.stop.addEventListener("abort", () => stopper.abort(execution.stop.reason));
  const directories: string[] = [];
  const createDirectory = (): string => {
    const path = workspace.createWorkingDirectory(runId);
    directories.push(path);
    return path;
  };
  let lostOutput: Outcome | undefined;
  const hardening = new HardeningWatch();
  const onOutput = (stream: StreamName, bytes: Uint8Array): void => {
    hardening.see(stream, bytes);
    try {
      execution.onOutput(stream, bytes);
    } catch (error) {
      lostOutput ??= { state: "failed", reason: `Cannot store the output: ${describe(error)}` };
      stopper.abort(lostOutput);
    }
  };
  const cancelTimeout = startTimeout(stopper, script.header.timeout, clock);

  try {
    await execution.prepare();
    if (script.fileProblem) throw new Failure("conflict", script.fileProblem.message);

    const stateDirectory = workspace.stateDirectory(script.name);
    Deno.mkdirSync(stateDirectory, { recursive: true, mode: 0o700 });
    const inherited = host.environment();
    const directory = script.header.workingDirectory
      ? lastingDirectory(script, script.header.env.HOME ?? inherited.HOME)
      : createDirectory();
    const path = script.needsCleaning
      ? await workspace.createCleanCopy(script, createDirectory())
      : script.path;
    const { results, workingDirectory } = script.header;
    const finder = results.length > 0 ? new ResultFinder(directory, results, host) : undefined;
    // Whatever keeps it from looking will be said after the run.
    if (workingDirectory) await finder?.noteEarlier().catch(() => {});
    if (stopper.signal.aborted) return stopper.signal.reason;

    const secrets = execution.secrets?.();
    const mask = secrets && masking(secrets, onOutput);
    const before = path === script.path ? statOf(path) : undefined;
    const exit = await host.runProcess({
      ...execution,
      command: [
        ...script.startsDirectly ? [] : script.interpreter,
        path,
        ...execution.args,
      ] as ProcessPlan["command"],
      directory,
      environment: {
        ...inherited,
        ...script.header.env,
        ...secrets?.variables,
        ...execution.variables,
        PWD: directory,
        WEBACT_RUN_ID: String(runId),
        WEBACT_SCRIPT: script.name,
        WEBACT_STATE_DIR: stateDirectory,
      },
      stop: stopper.signal,
      onOutput: mask?.write ?? onOutput,
    });
    mask?.end();
    const outcome = judge(exit, script.header, exit.stopped ? stopper.signal.reason : lostOutput);
    return withNotes(
      outcome,
      ...outcome.state === "failed" ? hardening.notes() : [],
      before && wasOverwritten(script, before) ? OVERWRITTEN : undefined,
      secrets?.masked.some(garblesOutput) ? `A masked value ${GARBLES}` : undefined,
      ...finder ? await handOverResults(execution, finder) : [],
    );
  } catch (error) {
    const reason = `Cannot start ${script.name}: ${describe(error)}`;
    onOutput("stderr", new TextEncoder().encode(`${reason}\n`));
    return { state: "failed", reason, returnCode: CANNOT_START_CODE };
  } finally {
    cancelTimeout?.();
    for (const path of directories) {
      await workspace.removeWorkingDirectory(path).catch((error: unknown) =>
        log.warn("Cannot remove a working directory", { path, cause: causeOf(error) })
      );
    }
  }
}

/** Returns what the run should say of results that are missing. */
async function handOverResults(
  { onResults }: Execution,
  finder: ResultFinder,
): Promise<(string | undefined)[]> {
  try {
    const { files, leftOut } = await finder.find();
    return [
      leftOut.length > 0 ? `Some results were not kept: ${leftOut.join(", and ")}` : undefined,
      files.length > 0 ? await onResults(files) : undefined,
    ];
  } catch (error) {
    return [`Cannot keep the results: ${describe(error)}`];
  }
}

function startTimeout(
  stopper: AbortController,
  timeout: number,
  clock: Clock,
): (() => void) | undefined {
  if (timeout === 0) return undefined;
  const reason = `Stopped by its Timeout of ${formatDuration(timeout)}`;
  return clock.after(timeout, () => stopper.abort({ state: "timed-out", reason }));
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
