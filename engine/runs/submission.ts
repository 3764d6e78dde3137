import { causeOf } from "../base/errors.ts";
import type { RunInput } from "../execution/input.ts";
import type { Outcome } from "../execution/outcome.ts";
import { recipientsOf } from "../header/fields.ts";
import type { Moment } from "../header/param-dates.ts";
import {
  hasCaller,
  isChoicesOrPreview,
  newRun,
  placeOf,
  type Run,
  type Trigger,
  type Upload,
} from "../run.ts";
import type { Script } from "../scripts/script.ts";
import { Job } from "./job.ts";
import { argumentsFor } from "./params/arguments.ts";
import { bindParams, requireShown } from "./params/bind.ts";
import { checkParams } from "./params/check.ts";
import type { GivenValue } from "./params/given.ts";

export interface Submission {
  script: string;
  trigger: Exclude<Trigger, "retry">;
  user?: string | null;
  viaProxy?: true;
  /** Of a person, a token or an assistant, whose runs are in the audit log. */
  address?: string;
  /** By which the caller is among the config's `accounts`. */
  account?: string;
  /** The caller waits for the outcome, so a failure is not retried. */
  awaited?: boolean;
  /** The caller may not view the script, so a refusal shows no pattern or choices. */
  discreet?: boolean;
  /** Whether a refusal may name that listing script, and give its error. */
  sees?(script: string): boolean;
  /** The runner takes it over, unless `submit` throws. */
  input?: RunInput;
  values?: readonly GivenValue[];
  /** How many of the arguments no declaration covers. */
  extraArguments?: number;
  uploads?: Upload[];
  /** For a preview: the input is ready, as the asking script's run would have had it. */
  prepared?: Pick<Run, "params" | "previewOf">;
  /** For a script that runs on all workers with a label: only on these. */
  onlyOn?: readonly string[];
  /** Remembered with the run; see `Repeats`. */
  onceKey?: string;
}

/** Throws a Failure if a caller's values break the script's rules. */
export function newJob(
  submission: Submission,
  { name, header }: Script,
  input: RunInput,
  moment: Moment,
): Job {
  const { trigger, user = null, values = [], extraArguments: extra = 0, uploads, discreet } =
    submission;
  const scheduled = trigger === "schedule" || trigger === "catch-up";
  const run = newRun({ script: name, trigger, user, createdAt: moment.now });
  if (submission.viaProxy) run.viaProxy = true;
  // A question must neither be skipped, nor cancel a run that does the script's own work.
  const concurrency = isChoicesOrPreview(trigger) && header.concurrency !== "Parallel"
    ? "Queue"
    : header.concurrency;
  const job = new Job(
    run,
    {
      input: input.id,
      background: !submission.awaited,
      scheduled,
      notBefore: 0,
      concurrency,
      recipients: recipientsOf(header),
      onceKey: submission.onceKey,
    },
    input,
    concurrency,
  );
  if (submission.prepared) {
    Object.assign(run, submission.prepared);
    return job;
  }
  try {
    const { chosen, listed, masked } = checkParams(header.params, values, { ...moment, discreet });
    const { bound, recorded } = bindParams(chosen, input);
    if (header.approve) requireShown(bound);
    input.masked = masked;
    run.params = { ...recorded, extra, uploads };
    if (header.arguments) input.args = argumentsFor(header.arguments.words, bound, input);
    if (listed.length > 0) job.pending.unchecked = listed;
  } catch (error) {
    // Nobody is there to get a 400, so an automatic start's failure has to be a run that notifies.
    if (hasCaller(trigger)) throw error;
    job.pending.startFault = causeOf(error);
  }
  return job;
}

export function retryOf(
  job: Job,
  { header }: Script,
  outcome: Outcome,
  now: number,
): Job | undefined {
  const { script, user, viaProxy, attempt, params, after, approval, part } = job.run;
  const worthRetrying = (outcome.state === "failed" || outcome.state === "timed-out") &&
    !outcome.badInput && !job.pending.startFault && !job.pending.cancelled;
  // A run on all workers leaves retries to its parts.
  if (!worthRetrying || job.run.parts || !job.pending.background || attempt > header.retries) {
    return undefined;
  }
  return new Job(
    newRun({
      script,
      user,
      ...viaProxy && { viaProxy },
      params,
      after,
      approval,
      part,
      trigger: "retry",
      attempt: attempt + 1,
      retryOf: job.run.id,
      createdAt: now,
    }),
    {
      ...job.pending,
      acceptedAt: job.acceptedAt,
      place: placeOf(job.run),
      process: undefined,
      remote: undefined,
      notBefore: now + header.retryDelay,
    },
    job.input,
    job.concurrency,
  );
}
