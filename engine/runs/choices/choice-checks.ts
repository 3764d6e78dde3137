import { BUSY, causeOf, Failure } from "../../base/errors.ts";
import type { Moment } from "../../header/param-dates.ts";
import type { ListedValues } from "../../run.ts";
import { listersOf } from "../../scripts/listers.ts";
import type { Script } from "../../scripts/script.ts";
import type { Dispatcher } from "../dispatcher.ts";
import type { Job } from "../job.ts";
import { checkParams } from "../params/check.ts";
import type { Submission } from "../submission.ts";
import type { Choices } from "./choices.ts";

/** Sees to it that no run starts with a value that its `choices=` does not list. */
export class ChoiceChecks {
  /** What has been found in which lists. */
  readonly #passed = new WeakMap<Submission, string>();

  /** Where there is no caller to wait, the values are looked up when the run is next in the queue. */
  constructor(
    private readonly choices: Choices,
    dispatcher: Pick<Dispatcher, "selector" | "release">,
  ) {
    dispatcher.selector.uncheckedRuns.listen(({ job, script }) => {
      const chooser = { user: job.run.user, isAutomatic: true };
      choices.check(script.header.params, job.pending.unchecked ?? [], chooser).then(
        () => dispatcher.release(job),
        (error: unknown) => dispatcher.release(job, causeOf(error)),
      );
    });
  }

  /** Throws a Failure that names the parameter. */
  async check(submission: Submission, script: Script, moment: Moment): Promise<void> {
    if (listersOf(script.header).length === 0) return;
    const { values = [], discreet } = submission;
    const { listed } = checkParams(script.header.params, values, { ...moment, discreet });
    await this.choices.check(script.header.params, listed, submission);
    this.#passed.set(submission, findingOf(script, listed));
  }

  /** Throws unless `check` has passed the very values that the job has. */
  requirePassed(submission: Submission, script: Script, { pending }: Job): void {
    if (!pending.unchecked) return;
    if (this.#passed.get(submission) !== findingOf(script, pending.unchecked)) {
      throw new Failure("busy", "The script changed while its choices were listed", BUSY);
    }
    pending.unchecked = undefined;
  }
}

function findingOf({ header }: Script, listed: ListedValues): string {
  return JSON.stringify([listersOf(header), listed]);
}
