import type { Actor } from "../../action.ts";
import { BUSY, causeOf, Failure } from "../../base/errors.ts";
import { despiteLock } from "../../database.ts";
import type { Outcome } from "../../execution/outcome.ts";
import { type Approval, awaitsApproval, placeOf, type Run } from "../../run.ts";
import {
  type Catalog,
  LOOK_AGAIN_MILLISECONDS,
  MISSING_MILLISECONDS,
} from "../../scripts/catalog.ts";
import type { RunContext } from "../context.ts";
import type { Dispatcher } from "../dispatcher.ts";
import type { Job } from "../job.ts";
import { previewOf } from "../preview.ts";
import type { Runner } from "../runner.ts";
import { lapse, lapseOf } from "./request.ts";

export interface Decision extends Actor {
  user: string;
  state: "approved" | "rejected";
  comment?: string;
}

const ANSWER_WITHIN_MILLISECONDS = 24 * 3_600_000;
/** Puts an approved run after all that have come so far, and before the next id. */
const JUST_AFTER = 2 ** -12;

/** Sees requests from their preview to a decision, or to their lapse. Who is an approver is the guard's to say. */
export class Approvals {
  readonly #previewed = new WeakSet<Job>();
  #cancelExpiry: (() => void) | undefined;
  #cancelSoon: (() => void) | undefined;
  #isStarted = false;

  constructor(
    private readonly catalog: Catalog,
    private readonly dispatcher: Dispatcher,
    private readonly runner: Pick<Runner, "admit" | "skipOf" | "newInput" | "submit">,
    private readonly context: RunContext,
  ) {
    catalog.changes.listen(() => this.#lookSoon());
    context.recorder.changes.listen((run) => {
      // Deferred, since the dispatcher gets the run only after this.
      if (run.approval) queueMicrotask(() => this.look());
    });
  }

  waiting(): Run[] {
    return [...this.dispatcher.unapproved].map(({ run }) => run);
  }

  start(): void {
    this.#isStarted = true;
    this.look();
  }

  stop(): void {
    this.#isStarted = false;
    this.#cancelExpiry?.();
    this.#cancelSoon?.();
  }

  /** Throws a Failure if the run does not wait, or is the decider's own. */
  decide(id: number, { state, user, address, comment }: Decision): void {
    const { audit, clock, history, recorder } = this.context;
    recorder.flush();
    const job = this.dispatcher.job(id);
    const ending = job && awaitsApproval(job.run) && this.#endingOf(job);
    if (ending) this.dispatcher.stop(job, ending);
    if (!job?.run.approval || !awaitsApproval(job.run)) throw notWaiting(id, recorder.find(id));
    const { run, pending } = job;
    if (state === "approved" && isRequester(run, user)) {
      throw new Failure("forbidden", "Nobody approves their own request");
    }

    if (state === "approved" && job.missingSince !== undefined) {
      throw new Failure("busy", "The script is away just now, so it cannot be approved", BUSY);
    }

    const at = clock.now();
    const approval = { ...job.run.approval, state, by: user, at, comment };
    const remark = comment ? `: ${comment}` : "";
    const rejection = `Rejected by ${user}${remark}`;
    const change = state === "approved"
      ? { acceptedAt: at, place: this.#nextPlace(), skipped: this.runner.skipOf(job) }
      : { cancelled: rejection };
    const action = state === "approved" ? "approve" : "reject";
    audit.noteWith({ user, address, action, script: run.script }, () => {
      history.update({ ...run, approval, reason: null, pending: { ...pending, ...change } });
      return `Run ${id}${approval.requester ? ` of ${approval.requester}` : ""}${remark}`;
    });
    Object.assign(pending, change);
    run.approval = approval;
    recorder.explain(run, null);
    if (state === "approved") this.runner.admit(job);
    else this.dispatcher.stop(job, { state: "cancelled", reason: rejection });
  }

  /** Ends the requests that no longer hold, and has the others' previews made. */
  look(): void {
    this.#cancelExpiry?.();
    if (!this.#isStarted) return;
    let expiresAt = Infinity;
    for (const job of this.dispatcher.unapproved) {
      const ending = this.#endingOf(job);
      if (ending) this.dispatcher.stop(job, ending);
      else {
        expiresAt = Math.min(expiresAt, job.run.createdAt + ANSWER_WITHIN_MILLISECONDS);
        void this.#preview(job);
      }
    }
    if (expiresAt < Infinity) {
      this.#cancelExpiry = this.context.clock.at(expiresAt, () => this.look());
    }
  }

  #lookSoon(): void {
    if (!this.#isStarted || this.dispatcher.unapproved.size === 0) return;
    this.#cancelSoon ??= this.context.clock.after(LOOK_AGAIN_MILLISECONDS, () => {
      this.#cancelSoon = undefined;
      this.look();
    });
  }

  #endingOf(job: Job): Outcome | undefined {
    const { clock } = this.context;
    const { script: name, createdAt } = job.run;
    if (clock.now() >= createdAt + ANSWER_WITHIN_MILLISECONDS) {
      return lapse(job, "Nobody approved it within a day");
    }
    const script = this.catalog.get(name);
    if (script && !script.halfWritten) job.missingSince = undefined;
    else {
      const missingFor = clock.elapsed() - (job.missingSince ??= clock.elapsed());
      if (!this.catalog.mayReturn(name, missingFor)) {
        return lapse(job, "The script was deleted after the request");
      }
      if (missingFor < MISSING_MILLISECONDS) this.#lookSoon();
    }
    return lapseOf(job, script, this.context.config().callers);
  }

  #nextPlace(): number {
    const places = this.dispatcher.queue.jobs().map(({ run }) => placeOf(run));
    return places.reduce((a, b) => Math.max(a, b), this.context.history.lastId()) + JUST_AFTER;
  }

  /** Once for each server, unless an earlier one saw a preview to its end. Never rejects. */
  async #preview(job: Job): Promise<void> {
    const { run } = job;
    const script = this.catalog.cached(run.script);
    if (!script?.header.preview || this.#previewed.has(job)) return;
    this.#previewed.add(job);
    const earlier = run.approval?.preview && this.context.recorder.find(run.approval.preview);
    if (earlier && ["succeeded", "failed", "timed-out"].includes(earlier.state)) return;

    // A copy, so that the preview cannot change what is approved.
    const input = this.runner.newInput();
    let made: Pick<Approval, "preview" | "previewFault">;
    try {
      await input.copyFrom(job.input);
      const preview = await despiteLock(() =>
        this.runner.submit({
          script: previewOf(script, this.catalog),
          trigger: "preview",
          user: run.user,
          viaProxy: run.viaProxy,
          awaited: true,
          input,
          prepared: { params: run.params, previewOf: run.id },
        })
      );
      made = { preview: preview.run.id, previewFault: undefined };
    } catch (error) {
      await this.dispatcher.removeInput(input);
      made = { preview: undefined, previewFault: causeOf(error) };
    }
    if (!run.approval || !awaitsApproval(run) || !this.#isStarted) return;
    Object.assign(run.approval, made);
    this.context.recorder.update(run);
    this.context.recorder.changes.emit(run);
  }
}

/** Names from a proxy or a provider may differ in letter case from one sign-in to the next. */
export function isRequester({ approval }: Run, user: string | null): boolean {
  return user !== null && approval?.requester?.toLowerCase() === user.toLowerCase();
}

function notWaiting(id: number, run: Run | undefined): Failure {
  const { state, by } = run?.approval ?? {};
  const cause = by ? `${by} has ${state} it` : state && run?.reason;
  return new Failure(
    "conflict",
    `Run ${id} does not wait for approval${cause ? `: ${cause}` : ""}`,
  );
}
