import { formatDuration, formatSize } from "../../base/units.ts";
import { despiteLock } from "../../database.ts";
import type { Outcome } from "../../execution/outcome.ts";
import type { Run } from "../../run.ts";
import type { RunContext } from "../context.ts";
import type { Dispatcher } from "../dispatcher.ts";
import type { Job } from "../job.ts";
import type { Submission } from "../submission.ts";

/** The time counts from its start, so not a wait in the queue. The bytes are stdout's. */
export const LISTING_LIMITS = { milliseconds: 10_000, bytes: 4 * 1024 * 1024 };
export const TOO_SLOW = `took over ${formatDuration(LISTING_LIMITS.milliseconds)}`;
const TOO_MUCH = `printed over ${formatSize(LISTING_LIMITS.bytes)}`;

/** A fault goes on from the script's name, and holds nothing that the script printed. */
export type Answer = { stdout: Uint8Array } | { fault: string };

export interface ListingRun {
  run: Run;
  /** Never rejects. */
  answer: Promise<Answer>;
}

/** Runs a listing script within its limits, and reads what it printed. */
export class ListingRuns {
  constructor(
    private readonly runner: { submit(submission: Submission): Pick<Job, "run" | "done"> },
    private readonly dispatcher: Pick<Dispatcher, "job" | "stop">,
    private readonly context: Pick<RunContext, "clock" | "output" | "recorder">,
  ) {}

  /** Throws as `Runner.submit` does. */
  async start(
    script: string,
    user: Submission["user"],
  ): Promise<ListingRun> {
    const { run, done } = await despiteLock(() =>
      this.runner.submit({ script, user, trigger: "choices", awaited: true })
    );
    const over = new AbortController();
    const answer = Promise.race([
      done.then(() => this.#read(run)),
      this.#limitTime(run, over.signal),
      this.#limitOutput(run, over.signal),
    ]);
    return { run, answer: answer.finally(() => over.abort()) };
  }

  #read(run: Run): Answer {
    if (run.state !== "succeeded") return { fault: endingOf(run) };
    const size = run.bytes.stdout;
    if (size > LISTING_LIMITS.bytes) return { fault: TOO_MUCH };
    if (run.truncated.includes("stdout")) return { fault: "printed more than was stored" };
    try {
      return { stdout: this.context.output.require(run, "stdout", size).read(0, size) };
    } catch {
      return { fault: "left output that cannot be read" };
    }
  }

  #limitTime(run: Run, over: AbortSignal): Promise<Answer> {
    const { clock, recorder } = this.context;
    return new Promise((resolve) => {
      let cancel: (() => void) | undefined;
      const expire = (): void => resolve(this.#stop(run, "timed-out", TOO_SLOW));
      const look = (): void => {
        if (run.state === "running") cancel ??= clock.after(LISTING_LIMITS.milliseconds, expire);
      };
      const stopListening = recorder.changes.listen(look);
      look();
      over.addEventListener("abort", () => {
        stopListening();
        cancel?.();
      });
    });
  }

  async #limitOutput(run: Run, over: AbortSignal): Promise<Answer> {
    while (run.bytes.stdout <= LISTING_LIMITS.bytes) {
      if (over.aborted) return { fault: endingOf(run) };
      await this.context.output.progress(run, over);
    }
    return this.#stop(run, "failed", TOO_MUCH);
  }

  #stop(run: Run, state: Outcome["state"], fault: string): Answer {
    const job = this.dispatcher.job(run.id);
    if (job) this.dispatcher.stop(job, { state, reason: `Stopped, since it ${fault}` });
    return { fault };
  }
}

function endingOf({ state }: Run): string {
  return state === "failed" ? state : state === "timed-out" ? "timed out" : `was ${state}`;
}
