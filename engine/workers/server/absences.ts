import { formatDuration } from "../../base/units.ts";
import type { Recorder } from "../../history/recorder.ts";
import type { Dispatcher } from "../../runs/dispatcher.ts";
import type { Job } from "../../runs/job.ts";
import type { Ability } from "../abilities.ts";
import type { Broker } from "../broker.ts";
import { type FleetSettings, workerOf } from "../settings.ts";
import { requirements } from "./requirements.ts";
import type { Roster } from "./roster.ts";

/** A run that cannot go on until one of `workers` is back, or is rid of an `obstacle`. */
export interface Stranded {
  job: Job;
  workers: string[];
  /** What keeps one that is online from taking it. */
  obstacle?: string;
}

/** Whether some worker would take a run, once it has a slot. */
interface Service extends Pick<Stranded, "obstacle"> {
  isServed: boolean;
}

/** For a run that only one worker may take, whose parent should not wait an hour for it. */
const PART_WAIT_LIMIT = 60_000;

/** What becomes of runs while their workers are offline, or cannot take them. */
export class Absences {
  /** Since when each waiting run has had no worker for it. */
  readonly #unserved = new WeakMap<Job, number>();

  constructor(
    private readonly roster: Roster,
    private readonly broker: Pick<Broker, "connected">,
    private readonly dispatcher: Dispatcher,
    private readonly recorder: Recorder,
  ) {}

  stranded(): Stranded[] {
    const begun = this.roster.members.values().filter(({ online }) => !online).flatMap((
      { entry, runs },
    ) =>
      runs.values().filter(({ isOver }) => !isOver)
        .map(({ job }) => ({ job, workers: [entry.name] }))
    );
    const waiting = this.#waiting().filter(({ isServed }) => !isServed).map((
      { job, label, obstacle },
    ) => ({
      job,
      obstacle,
      workers: this.roster.withLabel(label).map(({ entry }) => entry.name).toArray(),
    }));
    return [...begun, ...waiting.filter(({ workers }) => workers.length > 0)];
  }

  /** Says on each run what it waits for, and ends those that have waited for too long. */
  review(settings: FleetSettings): void {
    const { awayLimit } = settings;
    for (const member of this.roster.members.values()) {
      if (member.runs.size === 0) continue;
      const { entry: { name }, online, silentFor, runs } = member;
      for (const run of runs.values()) {
        if (run.isOver) continue;
        if (online) this.recorder.explain(run.job.run, null);
        else if (silentFor <= awayLimit) {
          const reason = `Waiting to hear from the worker ${name}, which is offline`;
          this.recorder.explain(run.job.run, reason);
        } else {
          const away = formatDuration(awayLimit);
          const reason = `The worker ${name} was away for ${away}, so the outcome is unknown`;
          run.end({ state: "interrupted", reason });
        }
      }
    }
    this.reviewWaiting(settings);
  }

  reviewWaiting({ waitLimit }: FleetSettings): void {
    const now = performance.now();
    const cause = this.broker.connected ? "" : ", since the broker cannot be reached";
    for (const { job, label, isServed, obstacle } of this.#waiting()) {
      if (isServed) {
        if (this.#unserved.delete(job)) this.recorder.explain(job.run, null);
        continue;
      }
      const since = this.#unserved.get(job) ?? now;
      this.#unserved.set(job, since);
      const only = workerOf(label);
      const limit = only ? Math.min(waitLimit, PART_WAIT_LIMIT) : waitLimit;
      const fail = (reason: string): void => this.dispatcher.stop(job, { state: "failed", reason });
      if (only && !this.roster.members.has(only)) {
        fail(`The worker ${only} was removed from the config`);
      } else if (now - since <= limit) {
        const absence = only ? `the worker ${only} is offline` : `no worker for ${label} is online`;
        this.recorder.explain(job.run, `Waiting: ${obstacle ?? absence + cause}`);
      } else if (obstacle) fail(`Given up after ${formatDuration(limit)}, since ${obstacle}`);
      else {
        const absence = only
          ? `The worker ${only} was offline`
          : `No worker for ${label} was online`;
        fail(`${absence} for ${formatDuration(limit)}${cause}`);
      }
    }
  }

  *#waiting(): Generator<Service & { job: Job; label: string }> {
    const requiredFor = requirements(this.dispatcher);
    for (const [label, jobs] of this.dispatcher.selector.waitingForWorkers()) {
      const known = new Map<string, Service>();
      for (const job of jobs) {
        const required = requiredFor(job);
        const service = known.get(required.join()) ?? this.#serviceFor(label, required);
        known.set(required.join(), service);
        if (job.run.state === "queued") yield { job, label, ...service };
      }
    }
  }

  #serviceFor(
    label: string,
    required: readonly Ability[],
  ): Service {
    let obstacle: string | undefined;
    for (const member of this.broker.connected ? this.roster.withLabel(label) : []) {
      if (member.serves(required)) return { isServed: true };
      if (member.online) obstacle ??= member.obstacleTo(required);
    }
    return { isServed: false, obstacle };
  }
}
