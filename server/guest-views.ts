import type * as Api from "./schemas.ts";

/**
 * A script with what it takes to run it. The other fields are empty and not left out, so that
 * clients read it as any other. A new field reaches guests only by being named here.
 */
export function guestsScript(
  script: Api.Script,
  own: Pick<Api.Script, "executing" | "running" | "queued">,
): Api.Script {
  const { name, title, confirm, category, lastModified, description } = script;
  const { enabled, concurrency, timeout, params, preview, approve } = script;
  return {
    ...{ name, title, confirm, category, lastModified, description },
    ...{ enabled, concurrency, timeout, params, preview, approve },
    ...own,
    namesCaller: true,
    schedule: "",
    schedules: [],
    scheduledAt: "",
    nextRun: null,
    randomDelay: null,
    after: [],
    afterFailure: [],
    paused: null,
    missed: false,
    public: false,
    webhook: null,
    runOn: null,
    tells: { success: [], failure: [] },
    notifyMail: "",
    notifyErrorMail: "",
    problems: [],
  };
}

/** A guest's own run, without what it tells of workers, recipients and other runs. */
export function guestsRun(run: Api.Run): Api.Run {
  return {
    ...run,
    reason: guestsReason(run),
    worker: null,
    // Whoever decides must know where it would run.
    onlyOn: run.approval?.mayReject ? run.onlyOn : null,
    workerSilent: undefined,
    sha256: null,
    scriptChanged: false,
    notifications: [],
  };
}

/** Some reasons name another run, another person or a worker. */
export function guestsReason(
  { reason, state, user, worker }: Pick<Api.Run, "reason" | "state" | "user" | "worker">,
): string | null {
  if (reason === null || reason === `Cancelled by ${user}`) return reason;
  if (/^(Rejected by|Waiting for approval by) /.test(reason)) return reason;
  // The script failed, and no machine.
  if (/^Failed on \d+ of /.test(reason)) return null;
  if (reason.startsWith("Cancelled by ")) return "Cancelled by someone else";
  if (reason.startsWith("Replaced by run ")) return "Replaced by a later run";
  if (!/\bworkers?\b/i.test(reason) && !(worker && reason.includes(worker))) return reason;
  return state === "queued" || state === "running"
    ? "Waiting for the machine that runs it"
    : "There was a problem with the machine that runs it";
}
