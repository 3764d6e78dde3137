import { formatDuration } from "../../base/units.ts";
import type { Job } from "../../runs/job.ts";
import type { Sources } from "../check.ts";
import type { Concern } from "../item.ts";

/** A minutely job that now and then takes two minutes is not worth a message. */
const STUCK_FOR = 3_600_000;

export function findStuck({ queue }: Sources): Concern[] {
  const jobs = queue.jobs().filter(({ pending }) => pending.blocksSince !== undefined);
  return [...Map.groupBy(jobs, ({ run }) => run.script)].flatMap(([script, [job]]) =>
    job
      ? {
        script,
        run: job.run.id,
        began: job.pending.blocksSince,
        quietUntil: job.acceptedAt + STUCK_FOR,
        message: "Its scheduled times are skipped, since an earlier run has not ended. " +
          "Cancel that run if it hangs, and set a Timeout",
      }
      : []
  );
}

export function findSlow({ queue, catalog }: Sources): Concern[] {
  return queue.jobs().flatMap((job) => {
    const { script, id } = job.run;
    const limit = catalog.cached(script)?.header.warnAfter;
    if (!limit) return [];
    const message = `A run has taken longer than its WarnAfter of ${formatDuration(limit)}, ${
      stageOf(job)
    }. See what holds it up, or cancel it`;
    // Its retries have the same input.
    return { script, subject: job.input.id, run: id, since: job.acceptedAt + limit, message };
  });
}

export function findRequests({ approvals }: Sources): Concern[] {
  return approvals.waiting().map(({ id, script, createdAt, approval }) => ({
    script,
    subject: String(id),
    run: id,
    began: createdAt,
    message: `${
      approval?.requester ? `A run that ${approval.requester} asked for` : "A run"
    } waits for your approval`,
  }));
}

function stageOf({ run }: Job): string {
  return run.state === "running" ? "and goes on" : "and still waits";
}
