import { Failure } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import type { Outcome } from "../../execution/outcome.ts";
import { hasCaller } from "../../run.ts";
import { currentSha256Of, type Script, sha256Of } from "../../scripts/script.ts";
import type { KnownCallers } from "../../scripts/unknown-callers.ts";
import type { Admission } from "../admission.ts";
import type { Job } from "../job.ts";

const MAX_REQUESTS = 20;
const CHANGED = "The script was changed after the request";

export function needsApproval(script: string): string {
  return `${
    quote(script)
  } waits for approval, which may take a day. Use run in place of runsync, and ask for the run later`;
}

/** Makes a new job wait for approval, if its script asks for that. */
export function makeRequest({ run, pending }: Job, script: Script): void {
  const { approve } = script.header;
  // One that is bound to fail starts no process.
  if (!approve || pending.startFault) return;
  const requester = run.user ?? pending.chain?.user ?? null;
  run.approval = { state: "pending", approvers: approve.names, requester };
  run.reason = `Waiting for approval by ${approve.names.join(" or ")}`;
  pending.request = { sha256: sha256Of(script) };
}

/** A request is in nobody's way. Followers, and those without an account, are counted for each script and kind of start. */
export function admissionOfRequest(job: Job, waiting: Iterable<Job>): Admission {
  const requesterOf = ({ run, pending }: Job): string =>
    JSON.stringify(
      pending.account && !pending.chain ? [run.user] : [run.script, hasCaller(run.trigger)],
    );
  const requester = requesterOf(job);
  const own = [...waiting].filter((other) => requesterOf(other) === requester);
  if (own.length < MAX_REQUESTS) return { state: "queued", replaces: [] };
  const reason = `${MAX_REQUESTS} earlier requests still wait for approval`;
  const refusal = new Failure("too-many-requests", `${reason}; have them decided, or cancel some`);
  return { state: "skipped", reason, refusal, blockers: [] };
}

/** The end of a waiting run that cannot have, or no longer has, an approval of what would start. */
export function lapseOf(
  job: Job,
  script: Script | undefined,
  { accounts }: KnownCallers,
): Outcome | undefined {
  const { run, pending: { request, account, startFault } } = job;
  const isReadable = script && !script.halfWritten;
  if (!request) {
    const isNeeded = isReadable && script.header.approve && !startFault;
    return isNeeded
      ? lapse(job, "The script got its Approve line while the run waited")
      : undefined;
  }
  if (isReadable && (!request.sha256 || sha256Of(script) !== request.sha256)) {
    return lapse(job, CHANGED);
  }
  if (!accounts) return lapse(job, "The config no longer has auth");
  const isGone = account && run.attempt === 1 && !run.part &&
    !accounts.has(account);
  return isGone
    ? lapse(job, `The account or token of ${run.approval?.requester} has gone`)
    : undefined;
}

/** A retry that is dropped still stands for the failure before it, which a cancel would not. */
export function lapse({ run }: Job, reason: string): Outcome {
  return { state: run.attempt > 1 ? "skipped" : "cancelled", reason, lapsed: true };
}

/** For the last moment, since large uploads may have been copied since the run left the queue. */
export function requireApproved(sha256: string | undefined, script: Script): void {
  if (currentSha256Of(script.path) !== sha256) throw new Failure("conflict", CHANGED);
}
