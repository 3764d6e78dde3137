import { isChoicesOrPreview, isLocal, placeOf } from "../../run.ts";
import type { Job } from "../job.ts";
import { Locks } from "./locks.ts";

export interface QueueLimits {
  running: number;
  queued: number;
}

interface Lane {
  waiting: Job[];
  running: Set<Job>;
  /** The script's as it was last seen whole, so that its runs keep their places while it is away. */
  lock: string | undefined;
}

/** Decides which waiting run starts next. It has a lane for each script with unfinished runs. */
export class RunQueue {
  /** Least recently served first. */
  readonly #lanes = new Map<string, Lane>();
  /** On this machine. */
  #running = 0;
  #waiting = 0;

  constructor(
    private readonly limits: QueueLimits,
    private readonly lockOfScript: (script: string) => string | undefined,
  ) {}

  get running(): number {
    return this.#running;
  }

  /** Whether the script has unfinished runs. */
  has(script: string): boolean {
    return this.#lanes.has(script);
  }

  countsOf(script: string): { running: number; queued: number } {
    const lane = this.#lanes.get(script);
    return { running: lane?.running.size ?? 0, queued: lane?.waiting.length ?? 0 };
  }

  /** Running jobs first, oldest first. */
  jobsOf(script: string): Job[] {
    const lane = this.#lanes.get(script);
    return lane ? [...lane.running, ...lane.waiting] : [];
  }

  runningOf(script: string): Job[] {
    return [...this.#lanes.get(script)?.running ?? []];
  }

  /** Whether a new job would start without waiting. */
  hasSlotFor(job: Job, now: number): boolean {
    return this.isWithinLimits(job) &&
      (job.concurrency === "Parallel" || !this.has(job.run.script)) && !this.lockWaitOf(job, now);
  }

  /** None for a run that is bound to fail, one whose values are unchecked, or a part, whose parent has it. */
  lockOf({ run, pending }: Job): string | undefined {
    return pending.startFault || pending.unchecked || run.part
      ? undefined
      : this.lockOfScript(run.script) ?? this.#lanes.get(run.script)?.lock;
  }

  noteLock(script: string, lock: string | undefined): void {
    const lane = this.#lanes.get(script);
    if (lane) lane.lock = lock;
  }

  /** The run that has this one's lock, or gets it first. */
  lockWaitOf(job: Job, now: number): Job | undefined {
    return this.lockOf(job) === undefined ? undefined : this.#locks(now).ahead(job);
  }

  /** When one script's flood has filled the queue, each other script still gets one place. */
  hasPlaceFor(script: string): boolean {
    if (this.#waiting < this.limits.queued) return true;
    if (this.#lanes.get(script)?.waiting.length) return false;
    const flood = Math.max(1, this.limits.queued / 2);
    return [...this.#lanes.values()].some((lane) => lane.waiting.length > flood);
  }

  add(job: Job): void {
    const lane = this.#lanes.get(job.run.script) ??
      { waiting: [], running: new Set<Job>(), lock: this.lockOfScript(job.run.script) };
    this.#lanes.set(job.run.script, lane);
    // A retry keeps its first attempt's place, so that an old deploy never follows a newer one.
    if (job.run.attempt > 1) lane.waiting.unshift(job);
    else lane.waiting.push(job);
    this.#waiting++;
    // One that an earlier server left on a worker must not count as waiting while this one recovers.
    if (job.run.state === "running") this.markRunning(job);
  }

  /** For each script, the first of its runs that could start, and how many could. */
  *ready(now: number): Generator<[Job, number]> {
    let locks: Locks | undefined;
    for (const lane of this.#waiting > 0 ? this.#lanes.values() : []) {
      const job = this.#nextIn(lane, now);
      if (!job || job.pending.notBefore > now) continue;
      if (this.lockOf(job) === undefined) {
        yield [job, job.concurrency === "Parallel" ? lane.waiting.length : 1];
      } else if (!(locks ??= this.#locks(now)).ahead(job)) yield [job, 1];
    }
  }

  jobs(): Job[] {
    return [...this.#lanes.keys()].flatMap((script) => this.jobsOf(script));
  }

  waiting(): Job[] {
    return this.#waiting > 0 ? [...this.#lanes.values()].flatMap((lane) => lane.waiting) : [];
  }

  /** Whether a run on this machine would find a slot. An eighth of them is out of any one script's reach, for the others and for schedules. */
  isWithinLimits({ run, pending }: Job): boolean {
    const share = this.limits.running - Math.floor(this.limits.running / 8);
    return this.#running < this.limits.running &&
      (pending.scheduled || this.countsOf(run.script).running < share);
  }

  /** Listings and previews go first, then scheduled runs, then the script with the fewest running, then the longest unserved. */
  next(now: number, isTaken: (job: Job) => boolean): Job | undefined {
    let best: { job: Job; rank: number } | undefined;
    for (const [job] of this.ready(now)) {
      const rank = this.#rankOf(job);
      if ((!best || rank < best.rank) && isTaken(job)) best = { job, rank };
    }
    return best?.job;
  }

  markRunning(job: Job): void {
    const lane = this.#lanes.get(job.run.script);
    if (!lane || !this.#stopWaiting(lane, job)) return;
    lane.running.add(job);
    if (isLocal(job.run)) this.#running++;
    this.#lanes.delete(job.run.script);
    this.#lanes.set(job.run.script, lane);
  }

  remove(job: Job): void {
    const lane = this.#lanes.get(job.run.script);
    if (!lane) return;
    if (!lane.running.delete(job)) this.#stopWaiting(lane, job);
    else if (isLocal(job.run)) this.#running--;
    if (lane.running.size + lane.waiting.length === 0) this.#lanes.delete(job.run.script);
  }

  #rankOf({ run, pending }: Job): number {
    if (isChoicesOrPreview(run.trigger)) return -2;
    return pending.scheduled ? -1 : this.countsOf(run.script).running;
  }

  #locks(now: number): Locks {
    const lanes = [...this.#lanes.values()];
    return new Locks(
      lanes.flatMap(({ running }) => [...running]),
      lanes.flatMap((lane) => this.#nextIn(lane, now) ?? []),
      (job) => this.lockOf(job),
    );
  }

  #stopWaiting(lane: Lane, job: Job): boolean {
    const index = lane.waiting.indexOf(job);
    if (index < 0) return false;
    lane.waiting.splice(index, 1);
    this.#waiting--;
    return true;
  }

  /** With a lock, that may be a run that waits for its script. */
  #nextIn(lane: Lane, now: number): Job | undefined {
    const [first] = lane.waiting;
    const isLocked = lane.lock !== undefined;
    const isDue = ({ pending, missingSince, awaitsLists }: Job): boolean =>
      (pending.notBefore <= now || (isLocked && missingSince !== undefined)) && !awaitsLists;
    if (first?.concurrency !== "Parallel") {
      return first && lane.running.size === 0 && isDue(first) ? first : undefined;
    }
    // Those behind it may have come after an edit of Concurrency.
    const mayStart = (job: Job): boolean => job.concurrency === "Parallel" && isDue(job);
    if (isLocked) {
      const earlier = (a: Job | undefined, b: Job): Job =>
        a && placeOf(a.run) < placeOf(b.run) ? a : b;
      return lane.waiting.filter(mayStart).reduce(earlier, undefined);
    }
    return lane.waiting.find((job) => job.pending.scheduled && mayStart(job)) ??
      lane.waiting.find(mayStart);
  }
}
