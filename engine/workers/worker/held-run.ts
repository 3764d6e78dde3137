import { dirname } from "node:path";
import { causeOf } from "../../base/errors.ts";
import { removeTree } from "../../base/files.ts";
import { execute, type Host } from "../../execution/execute.ts";
import type { Outcome } from "../../execution/outcome.ts";
import { stopTree } from "../../execution/process-tree.ts";
import { keepResults } from "../../output/results.ts";
import { interpreterFault } from "../../scripts/interpreter.ts";
import { readScript } from "../../scripts/script.ts";
import { type Manifest, scriptPathIn, unpack } from "../manifest.ts";
import type { Grant } from "../protocol.ts";
import { download } from "./download.ts";
import type { Link } from "./link.ts";
import type { Spool } from "./spool.ts";

/** The worker's side of a run: fetches it, executes it, and notes what came of it. */
export class HeldRun {
  constructor(
    private readonly spool: Spool,
    private readonly stop: AbortSignal,
    private readonly link: Link,
    private readonly host: Host,
  ) {}

  /** `first` is the start of the run's input. Never rejects. */
  async carryOut(grant: Grant, first: Uint8Array): Promise<void> {
    this.spool.save();
    const outcome = await download(this.link, this.spool, grant, first, this.stop).then((
      manifest,
    ) => this.#execute(manifest, grant))
      .catch((error: unknown): Outcome =>
        this.stop.aborted
          ? this.stop.reason
          : { state: "failed", reason: `The worker cannot take the run: ${causeOf(error)}` }
      );
    this.#end(outcome, Date.now());
    // It may hold passwords, and the server may be away for long. What stays goes with the spool.
    await removeTree(this.spool.inputDirectory).catch(() => {});
  }

  /** For a run that an earlier process left: stops what remains of it, unless it had ended. */
  async recover(): Promise<void> {
    const { ticket, output, notes: { run, leader, ending } } = this.spool;
    if (ending) return;
    await stopTree({ marker: ticket, leader });
    const lastWrite = Math.max(output.measure(run), run.startedAt ?? 0);
    const runningTime = lastWrite - (run.startedAt ?? 0);
    this.#end({
      state: "interrupted",
      reason: "The worker stopped unexpectedly during the run",
      runningTime,
    }, lastWrite);
  }

  async #execute(manifest: Manifest, { secrets }: Grant): Promise<Outcome> {
    const { spool, link } = this;
    const { notes, output, inputDirectory } = spool;
    const { run } = notes;
    const input = unpack(manifest, inputDirectory);
    const path = scriptPathIn(inputDirectory, run.script = manifest.script);
    const host = manifest.libraries ? withOnPath(this.host, dirname(path)) : this.host;
    const searchPath = host.environment().PATH ?? "";
    const script = readScript(run.script, path, Deno.statSync(path), searchPath, undefined);
    if (!script) throw new Error("its script is gone");
    const fault = interpreterFault(script.interpreter, script.header.env.PATH ?? searchPath);
    if (fault) script.fileProblem = { line: 1, message: fault };
    this.stop.throwIfAborted();
    const writer = output.writer(run, manifest.outputLimit);
    const outcome = await execute({
      ...input,
      runId: run.id,
      script,
      marker: spool.ticket,
      stop: this.stop,
      secrets: () => secrets,
      prepare: () => Promise.resolve(),
      onOutput: (stream, bytes) => writer.write(stream, bytes),
      onResults: (files) => keepResults(output, run, files),
      onLateOutput() {
        run.lateOutput = true;
        if (notes.ending) void link.call(() => ({ head: { kind: "late-output", run: run.id } }));
      },
      onIdentified(leader) {
        notes.leader = leader;
        spool.save();
      },
    }, host);
    writer.close();
    return outcome;
  }

  #end(outcome: Outcome, time: number): void {
    const { notes, output } = this.spool;
    const { id, script, startedAt, bytes, truncated, lateOutput = false, results = [] } = notes.run;
    notes.ending = {
      outcome,
      elapsed: Math.max(0, time - (startedAt ?? 0)),
      bytes,
      truncated,
      lateOutput,
      results,
    };
    this.spool.save();
    output.wakeReaders(notes.run);
    this.host.log[outcome.state === "succeeded" ? "info" : "warn"](`Run ${outcome.state}`, {
      script,
      run: id,
      code: outcome.returnCode,
      reason: outcome.reason,
    });
  }
}

/** Last, as script-dir is on the server. */
function withOnPath(host: Host, directory: string): Host {
  const environment = host.environment();
  const PATH = [environment.PATH, directory].filter(Boolean).join(":");
  return { ...host, environment: () => ({ ...environment, PATH }) };
}
