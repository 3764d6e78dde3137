import type { Actor } from "../action.ts";
import { BUSY, Failure } from "../base/errors.ts";
import { quote } from "../base/text.ts";
import { RunInput } from "../execution/input.ts";
import type { Moment } from "../header/param-dates.ts";
import type { Repeated } from "../history/repeats.ts";
import { describeValues } from "../history/report.ts";
import { awaitsApproval, type Chain, hasCaller, type Run } from "../run.ts";
import { type Catalog, noSuchScript } from "../scripts/catalog.ts";
import type { Script } from "../scripts/script.ts";
import { type Admission, admissionOf } from "./admission.ts";
import { admissionOfRequest, makeRequest, needsApproval } from "./approval/request.ts";
import { describePredecessor } from "./chains/predecessor.ts";
import { ChoiceChecks } from "./choices/choice-checks.ts";
import { Choices } from "./choices/choices.ts";
import { ListingRuns } from "./choices/listing-runs.ts";
import { Listings } from "./choices/listings.ts";
import type { RunContext } from "./context.ts";
import type { Dispatcher } from "./dispatcher.ts";
import { type Job, replacedBy } from "./job.ts";
import { obstacleTo } from "./obstacle.ts";
import { someOf } from "./parts/parts.ts";
import { previewOf } from "./preview.ts";
import type { RunQueue } from "./queue/queue.ts";
import { Skips } from "./skips.ts";
import { newJob, type Submission } from "./submission.ts";

/** The one way to start a run: decides whether there is one, and hands it to the dispatcher. */
export class Runner {
  readonly queue: RunQueue;
  readonly choices: Choices;
  readonly skips: Skips;
  readonly #choiceChecks: ChoiceChecks;

  constructor(
    private readonly catalog: Catalog,
    private readonly dispatcher: Dispatcher,
    private readonly context: RunContext,
  ) {
    this.queue = dispatcher.queue;
    const listingRuns = new ListingRuns(this, dispatcher, context);
    this.choices = new Choices(new Listings(catalog, listingRuns, context.clock), context);
    this.skips = new Skips(catalog, context);
    this.#choiceChecks = new ChoiceChecks(this.choices, dispatcher);
  }

  get closing(): boolean {
    return this.dispatcher.closing;
  }

  newInput(): RunInput {
    return new RunInput(this.context.workspace.inputsDir);
  }

  /** Throws what `submit` would if the script, as last seen, cannot run now. */
  runnable(name: string): Script {
    if (this.closing) throw new Failure("busy", "The server is shutting down", BUSY);
    const script = this.catalog.cached(name);
    if (!script) throw noSuchScript(name);
    if (!script.header.enabled) throw new Failure("not-found", `${quote(name)} is disabled`);
    return script;
  }

  /**
   * Looks a caller's values up in the lists of `choices=`; without that, `submit` refuses them.
   * Throws a Failure as `submit` does. Other runs' values are looked up just before they start.
   */
  async checkChoices(submission: Submission): Promise<void> {
    await this.#choiceChecks.check(submission, this.runnable(submission.script), this.moment());
  }

  /** What `today` means now. */
  moment(): Moment {
    return { now: this.context.clock.now(), timeZone: this.context.timeZone };
  }

  /**
   * The run is in the history when this returns, or within a transaction, shares its fate.
   * A transaction takes one run, since the next must be admitted in view of it.
   * Throws a Failure if it is refused.
   */
  submit(submission: Submission): Pick<Job, "run" | "done"> {
    const { database, recorder } = this.context;
    // A retry or follower that a full disk has held back comes first.
    recorder.flush();
    // The file may have changed since it was last seen.
    this.catalog.get(submission.script);
    const script = this.runnable(submission.script);
    const job = this.#newJob(submission, script);
    const { run } = job;
    if (hasCaller(run.trigger)) this.#choiceChecks.requirePassed(submission, script, job);
    const admission = this.#admissionOf(job);
    if (admission.state === "skipped") {
      if (hasCaller(run.trigger) || run.trigger === "preview") throw admission.refusal;
      run.approval = undefined;
      this.skips.noteRefused(run, admission);
      void this.dispatcher.removeInput(job.input);
      job.resolve();
      return job;
    }
    if (admission.state === "queued") job.input.save();
    else {
      Object.assign(run, { state: "running", startedAt: run.createdAt });
      this.dispatcher.selector.prepareStart(job, script);
    }
    this.#create(run, submission);
    database.afterCommit(() => {
      this.#handOver(job, admission, admission.state === "running" ? script : undefined);
      if (admission.state === "queued") this.dispatcher.dispatch();
    });
    return job;
  }

  /** Runs the `Preview` of the submission's script in its place. Throws as `submit` does. */
  preview(submission: Submission & { input: RunInput }): Pick<Job, "run" | "done"> {
    this.catalog.get(submission.script);
    const script = this.runnable(submission.script);
    const { user, viaProxy, input, sees } = submission;
    const preview = previewOf(script, this.catalog, sees);
    const job = newJob(submission, script, input, this.moment());
    this.#choiceChecks.requirePassed(submission, script, job);
    const prepared = { params: job.run.params };
    return this.submit({
      script: preview,
      trigger: "preview",
      user,
      viaProxy,
      awaited: true,
      input,
      prepared,
    });
  }

  /** Why a request would be skipped if it were approved now. */
  skipOf(job: Job): string | undefined {
    const admission = admissionOf(job, this.queue, true);
    return admission.state === "skipped" ? admission.reason : undefined;
  }

  /** For a request that has been recorded as approved. It is now among its script's other runs. */
  admit(job: Job): void {
    this.#handOver(job, this.#admissionOf(job));
    this.dispatcher.dispatch();
  }

  /** For a queued run: the lock that it waits for, and the run that has it or gets it first. */
  lockWaitOf(id: number): { lock: string; ahead: Run } | undefined {
    const job = this.dispatcher.job(id);
    if (job?.run.state !== "queued" || awaitsApproval(job.run)) return undefined;
    const [lock, ahead] = [
      this.queue.lockOf(job),
      this.queue.lockWaitOf(job, this.context.clock.now()),
    ];
    return lock && ahead ? { lock, ahead: ahead.run } : undefined;
  }

  /** Undefined once the run has finished. */
  jobOf(id: number): Job | undefined {
    return this.dispatcher.job(id);
  }

  /** The unfinished ones. */
  jobs(): Job[] {
    return this.dispatcher.jobs();
  }

  /** For a caller whose own write must share the commit of the run that it submits. */
  transaction(work: () => void): void {
    this.context.recorder.flush();
    this.context.database.transaction(work);
  }

  /**
   * What an earlier request with one of these keys started. `done` gives its last attempt, or
   * undefined if that has been pruned.
   */
  repeated(
    script: string,
    keys: readonly string[],
  ): Repeated & { done: Promise<Run | undefined> } | undefined {
    const { clock, history, recorder } = this.context;
    recorder.flush();
    const [found] = keys.flatMap((key) => history.repeats.find(script, key, clock.now()) ?? []);
    return found && {
      ...found,
      done: this.dispatcher.job(found.id)?.lastAttempt() ??
        Promise.resolve(recorder.find(found.id)),
    };
  }

  /** Resolves when the run has finished. Undefined if it has been pruned. */
  async finished(id: number): Promise<Run | undefined> {
    return await this.dispatcher.job(id)?.done ?? this.context.recorder.find(id);
  }

  /** Does nothing to a run that has finished or is already being stopped. */
  cancel(id: number, reason: string, by?: Actor): void {
    const job = this.dispatcher.job(id);
    if (!job) return;
    if (by && !job.pending.cancelled) {
      this.context.audit.note({
        ...by,
        action: "cancel",
        script: job.run.script,
        detail: `Run ${id}`,
      });
    }
    this.dispatcher.stop(job, { state: "cancelled", reason });
  }

  /** For the transaction that records the end of a run in the chain. */
  follow(script: Script, after: Run, chain: Chain): void {
    const { database, history, output, recorder } = this.context;
    const submission = { script: script.name, trigger: "after" } as const;
    const job = this.#newJob(submission, script, chain);
    job.run.after = after.id;
    // Approvers are not to hear of a request that is one too many.
    const asRequest = job.run.approval && this.#admissionOf(job);
    if (asRequest?.state === "skipped") job.run.approval = undefined;
    describePredecessor(job.input, after, output);
    job.input.save();
    recorder.create(job.run);
    // The end that brought it has the queue looked at, once all its followers are in it.
    database.afterCommit(() => this.#handOver(job, asRequest ?? this.#admissionOf(job)));

    const { followers } = after;
    after.followers = [...followers ?? [], job.run.id];
    database.afterRollback(() => after.followers = followers);
    history.update(after);
  }

  #create(run: Run, { address }: Submission): void {
    const { audit, recorder } = this.context;
    if (address === undefined) return recorder.create(run);
    audit.noteWith({ action: "run", user: run.user, address, script: run.script }, () => {
      recorder.create(run);
      const by = run.trigger === "mcp" ? ", by an assistant" : "";
      return [`Run ${run.id}${by}`, ...describeValues(run)].join("; ");
    });
  }

  #newJob(submission: Submission, script: Script, chain?: Chain): Job {
    const obstacle = obstacleTo(script.header, this.context.config()) ??
      (script.header.approve && submission.awaited ? needsApproval(script.name) : undefined);
    if (obstacle && hasCaller(submission.trigger)) throw new Failure("conflict", obstacle);
    const job = newJob(submission, script, submission.input ?? this.#ownInput(), this.moment());
    job.pending.startFault ??= obstacle;
    job.pending.chain = chain;
    if (submission.onlyOn) job.run.onlyOn = someOf(submission.onlyOn, script, this.context);
    job.pending.account = submission.account ?? chain?.account;
    makeRequest(job, script);
    return job;
  }

  /** Removed again if its run is not recorded after all. */
  #ownInput(): RunInput {
    const input = this.newInput();
    this.context.database.afterRollback(() => void this.dispatcher.removeInput(input));
    return input;
  }

  #admissionOf(job: Job): Admission {
    if (awaitsApproval(job.run)) return admissionOfRequest(job, this.dispatcher.unapproved);
    return admissionOf(job, this.queue, this.dispatcher.selector.isForWorkers(job));
  }

  /** `startsWith` is for a run that was recorded as running. Any other passes through the queue. */
  #handOver(job: Job, admission: Admission, startsWith?: Script): void {
    const { dispatcher } = this;
    if (admission.state === "skipped") {
      return dispatcher.stop(job, { state: "skipped", reason: admission.reason });
    }
    dispatcher.add(job);
    if (startsWith) dispatcher.startHere(job, startsWith);
    for (const { run } of admission.replaces) this.cancel(run.id, replacedBy(job.run.id));
  }
}
