import { formatDuration, formatSize } from "../base/units.ts";
import { despiteLock } from "../database.ts";
import type { Outcome } from "../execution/outcome.ts";
import type { ErrandTrigger, Run } from "../run.ts";
import type { RunContext } from "./attempt.ts";
import type { Dispatcher } from "./dispatcher.ts";
import type { Job } from "./job.ts";
import type { Submission } from "./submission.ts";

export interface ErrandLimits {
  /** From its start, so a wait in the queue does not count. */
  milliseconds: number;
  /** Of stdout. */
  bytes: number;
}

/** A fault goes on from the script's name, and holds nothing that the script printed. */
export type Answer = { stdout: Uint8Array } | { fault: string };

export interface Errand {
  run: Run;
  /** Never rejects. */
  answer: Promise<Answer>;
}

/** Runs a script that answers a question for another, and reads the answer. */
export class Errands {
  constructor(
    private readonly runner: { submit(submission: Submission): Pick<Job, "run" | "done"> },
    private readonly dispatcher: Pick<Dispatcher, "job" | "stop">,
    private readonly context: Pick<RunContext, "clock" | "output" | "recorder">,
  ) {}

  /** Throws as `Runner.submit` does. */
  async start(
    submission: Submission & { trigger: ErrandTrigger },
    limits: ErrandLimits,
  ): Promise<Errand> {
    const { run, done } = await despiteLock(() =>
      this.runner.submit({ ...submission, awaited: true })
    );
    const over = new AbortController();
    const answer = Promise.race([
      done.then(() => this.#read(run, limits)),
      this.#limitTime(run, limits, over.signal),
      this.#limitOutput(run, limits, over.signal),
    ]);
    return { run, answer: answer.finally(() => over.abort()) };
  }

  #read(run: Run, { bytes }: ErrandLimits): Answer {
    if (run.state !== "succeeded") return { fault: endingOf(run) };
    const size = run.bytes.stdout;
    if (size > bytes) return { fault: tooMuch(bytes) };
    if (run.truncated.includes("stdout")) return { fault: "printed more than was stored" };
    try {
      return { stdout: this.context.output.require(run, "stdout", size).read(0, size) };
    } catch {
      return { fault: "left output that cannot be read" };
    }
  }

  #limitTime(run: Run, { milliseconds }: ErrandLimits, over: AbortSignal): Promise<Answer> {
    const { clock, recorder } = this.context;
    return new Promise((resolve) => {
      let cancel: (() => void) | undefined;
      const expire = (): void => resolve(this.#stop(run, "timed-out", tookOver(milliseconds)));
      const look = (): void => {
        if (run.state === "running") cancel ??= clock.after(milliseconds, expire);
      };
      const stopListening = recorder.changes.listen(look);
      look();
      over.addEventListener("abort", () => {
        stopListening();
        cancel?.();
      });
    });
  }

  async #limitOutput(run: Run, { bytes }: ErrandLimits, over: AbortSignal): Promise<Answer> {
    while (run.bytes.stdout <= bytes) {
      if (over.aborted) return { fault: endingOf(run) };
      await this.context.output.progress(run, over);
    }
    return this.#stop(run, "failed", tooMuch(bytes));
  }

  #stop(run: Run, state: Outcome["state"], fault: string): Answer {
    const job = this.dispatcher.job(run.id);
    if (job) this.dispatcher.stop(job, { state, reason: `Stopped, since it ${fault}` });
    return { fault };
  }
}

export function tookOver(milliseconds: number): string {
  return `took over ${formatDuration(milliseconds)}`;
}

function tooMuch(bytes: number): string {
  return `printed over ${formatSize(bytes)}`;
}

function endingOf({ state }: Run): string {
  return state === "failed" ? state : state === "timed-out" ? "timed out" : `was ${state}`;
}
