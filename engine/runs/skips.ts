import { recipientsOf } from "../header/fields.ts";
import { newRun, type Run } from "../run.ts";
import type { Catalog } from "../scripts/catalog.ts";
import type { Admission } from "./admission.ts";
import type { RunContext } from "./context.ts";

/** Scheduled times that passed without a run. */
export interface Gap {
  script: string;
  times: number;
  since: number;
  reason: string;
  notifies: boolean;
}

/** Records the automatic starts that did not happen, each as a skipped run. */
export class Skips {
  constructor(private readonly catalog: Catalog, private readonly context: RunContext) {}

  noteMissed({ script, times, since, reason, notifies }: Gap): void {
    const header = this.catalog.cached(script)?.header;
    const recipients = notifies && header ? recipientsOf(header) : undefined;
    const pending = { input: "", background: true, scheduled: true, notBefore: 0, recipients };
    const run = newRun({
      script,
      trigger: "schedule",
      missed: { times, since },
      pending,
      createdAt: this.context.clock.now(),
    });
    this.context.recorder.createEnded(run, { state: "skipped", reason });
  }

  /** For a scheduled time whose run can no longer come. */
  noteDropped(script: string, reason: string): void {
    const run = newRun({ script, trigger: "schedule", createdAt: this.context.clock.now() });
    this.context.recorder.createEnded(run, { state: "skipped", reason });
  }

  /** The runs in its way are marked, so that they can be shown as stuck. */
  noteRefused(run: Run, { reason, blockers }: Admission & { state: "skipped" }): void {
    const { database, history, recorder } = this.context;
    database.transaction(() => {
      for (const { run: blocker, pending } of blockers) {
        if (pending.blocksSince !== undefined) continue;
        pending.blocksSince = run.createdAt;
        database.afterRollback(() => pending.blocksSince = undefined);
        history.update(blocker);
      }
      recorder.createEnded(run, { state: "skipped", reason });
    });
  }
}
