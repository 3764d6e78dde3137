import { SECOND } from "../clock.ts";

export const isOver = ({ state }) => state !== "queued" && state !== "running";
const INHERITED =
  "first acceptedAt concurrency scheduled blocks chain path wildcards key order text value account approvedBy"
    .split(" ");
export const FAILURES = ["failed", "timed-out", "interrupted"];

/** A retry that was dropped still stands for the failure before it. */
export const hasFailed = ({ record: { state, attempt, startedAt }, isForgotten }) =>
  !isForgotten && (FAILURES.includes(state) || (attempt > 1 && startedAt === null));

/** runs.md and outages.md: a run starts at most once, ends once and for a true reason, and keeps to `Concurrency` and `Retry`. */
export class Runs {
  /** The unfinished ones, oldest first. */
  open = [];
  /** `{awaited, key}`, while a step is asking for a run. */
  request;
  /** These three are of the machine, which no restore takes back. */
  #started = new Set();
  #live = new Map();
  #disturbedAt = 0;
  #lastOrder = 0;

  constructor(model) {
    this.model = model;
  }

  /** Takes in a commit. */
  take(records) {
    const { model } = this;
    const created = [], ended = [], approved = [];
    let changed = false;
    for (const record of records) {
      let run = model.stored.runs.get(record.id);
      if (run && model.approvals.takeDecision(run, record)) approved.push(run);
      if (run?.record.state === record.state) {
        run.record = record;
        continue;
      }
      changed = true;
      if (!run) created.push(run = this.#add(record));
      model.require(record.state !== "queued" || !run.startHeader, "A run starts at most once");
      run.record = record;
      const { id, script, trigger, state, after, reason } = record;
      model.tell(`run ${id} ${script} ${trigger} ${after ?? ""} ${state} ${reason ?? ""}`);
      if (state === "running") this.#noteStart(run);
      if (run.mayBeReplaced && state === "cancelled") this.cancel(run);
      if (isOver(record)) ended.push(run);
    }
    this.open = [...this.open, ...created].filter(({ record }) => !isOver(record));
    for (const run of approved) {
      Object.assign(run, { order: this.#lastOrder += 1, acceptedAt: model.clock.now() });
      run.since = model.clock.elapsed();
      this.#checkAdmission(run);
    }
    return { created, ended, changed };
  }

  /** Returns the runs that were last attempts. */
  check(created, ended) {
    const retries = created.filter(({ record }) => record.trigger === "retry");
    const concluded = ended.filter((run) => {
      const { state, attempt } = run.record;
      const isRetried = (state === "failed" || state === "timed-out") && !run.awaited &&
        !run.isCancelled && !run.lacksValue && !run.record.parts &&
        attempt <= run.startHeader?.retries;
      const retry = isRetried && retries.shift();
      this.model.require(!isRetried || retry, "A failure is retried", `run ${run.id}`);
      if (retry) {
        for (const field of INHERITED) retry[field] = run[field];
        Object.assign(retry, { header: run.startHeader, delay: run.startHeader.retryDelay });
        retry.lacksValue = false;
        run.retry = retry.id;
      }
      return !retry;
    });
    this.model.require(retries.length === 0, "Nothing else is retried");
    for (const run of created) {
      if (run.record.attempt === 1 && !run.isUnapproved) this.#checkAdmission(run);
    }
    for (const run of ended) this.#checkEnd(run);
    return concluded;
  }

  /** Those that count for `Concurrency` and the queue. */
  admitted() {
    return this.open.filter(({ isUnapproved }) => !isUnapproved);
  }

  queued() {
    return this.admitted().filter(({ record }) => record.state === "queued").length +
      this.model.choices.queued.size;
  }

  cancel(run) {
    run.isCancelled = true;
  }

  processStarted(id, prints) {
    const { model } = this;
    const run = model.stored.runs.get(id);
    const require = (holds, rule) => model.require(holds, rule, `run ${id}`);
    require(!this.#started.has(id), "A run starts at most once");
    require(run?.record.state === "running", "A run is recorded before it starts");
    require(this.#live.size < model.limits.running, "limits.running holds");
    require(
      run.concurrency === "Parallel" ||
        !this.#live.values().some(({ script, turn }) => script === run.script && turn < run.turn),
      "Concurrency keeps runs apart",
    );
    require(
      !run.lock || !this.#live.values().some(({ lock }) => lock === run.lock),
      "A lock keeps processes apart",
    );
    this.#started.add(id);
    this.#live.set(id, run);
    return Object.assign(run, { prints, began: model.clock.elapsed() });
  }

  processEnded(id, code) {
    this.#live.delete(id);
    const run = this.model.stored.runs.get(id);
    if (run) Object.assign(run, { code, lasted: this.model.clock.elapsed() - run.began });
  }

  disturbed() {
    this.#disturbedAt = this.model.clock.elapsed();
  }

  serverIsGone() {
    for (const run of this.open) run.outlivedServer = true;
  }

  restored(isEarlier) {
    this.open = [...this.model.stored.runs.values()].filter(({ record }) => !isOver(record));
    for (const run of this.open) run.isForgotten ||= isEarlier;
    this.serverIsGone();
  }

  checkAtRest() {
    const { model, open } = this;
    const running = open.filter(({ record }) => record.state === "running");
    for (const run of open) {
      const require = (holds, rule) => model.require(holds, rule, `run ${run.id}`);
      require(!run.isForgotten, "A restore ends what the copy had unfinished");
      if (running.includes(run)) {
        if (run.record.parts) model.parts.checkAtRest(run);
        else require(this.#live.has(run.id), "A run ends with its process");
        continue;
      }
      require(!run.overlaps || !run.approvedBy, "Concurrency applies from the approval on");
      require(!run.isCancelled, "A cancel ends a waiting run at once");
      const isFree = !run.isUnapproved && running.length === 0 &&
        this.admitted().every((other) => other === run || other.script !== run.script);
      const waited = model.clock.elapsed() - Math.max(run.since, this.#disturbedAt);
      const mayWait = (run.delay ?? 0) + 3 * SECOND;
      require(!isFree || waited <= mayWait, "A run waits only for its delay or its turn");
    }
  }

  #add(record) {
    const { model } = this;
    const { index, header } = model.named(record.script);
    const { id, trigger } = record;
    const request = trigger === "http" ? this.request : {};
    model.require(request, "Only a request starts a run over HTTP", `run ${id}`);
    const run = {
      ...request,
      id,
      first: id,
      order: this.#lastOrder += 1,
      isListed: header.listed && trigger !== "retry",
      script: index,
      header,
      concurrency: header.concurrency,
      scheduled: trigger === "schedule" || trigger === "catch-up",
      lacksValue: header.cannotStart === "Param",
      since: model.clock.elapsed(),
      acceptedAt: record.createdAt,
    };
    if (trigger !== "retry") model.approvals.created(run, record);
    model.stored.runs.set(id, run);
    return run;
  }

  #noteStart(run) {
    const { model } = this;
    const require = (holds, rule) => model.require(holds, rule, `run ${run.id}`);
    Object.assign(run, { outlivedServer: false, turn: model.changes });
    run.header = run.startHeader = model.runnable(run.script);
    require(run.header, "A disabled or deleted script never runs");
    if (run.record.parts) run.startText = model.textOf(run.script);
    model.choices.started(run);
    model.locks.started(run);
    require(!run.isForgotten, "A restore starts nothing");
    require(!run.isCancelled, "A cancelled or replaced run does not start");
    require(
      !(run.scheduled || run.chain) || !model.isPaused(run.script),
      "A pause holds automatic starts",
    );
    const waited = Math.max(
      model.clock.now() - run.record.createdAt,
      model.clock.elapsed() - run.since,
    );
    require(waited >= (run.delay ?? 0) || this.#disturbedAt >= run.since, "RetryDelay holds");
    require(
      run.concurrency === "Parallel" || run.lacksValue ||
        !this.#earlierThan(run).some((other) => other.concurrency === run.concurrency),
      "Runs that wait their turn keep their order",
    );
  }

  #earlierThan(run) {
    return this.admitted().filter(({ script, order, record }) =>
      script === run.script && order < run.order && !isOver(record)
    );
  }

  #checkAdmission(run) {
    const earlier = this.#earlierThan(run);
    run.overlaps = earlier.some((other) =>
      run.concurrency === "Skip" || (run.scheduled && other.scheduled)
    );
    run.findsQueueFull = !run.approvedBy &&
      this.queued() - Number(run.record.state === "queued") >= this.model.limits.queued;
    if (isOver(run.record)) return;
    // A follower is stored with the run before it, and an approval by itself. Admission comes next.
    const isAdmitted = run.record.trigger !== "after" && !run.approvedBy;
    this.model.require(!run.overlaps || !isAdmitted, "Concurrency: Skip holds", `run ${run.id}`);
    if (run.overlaps && run.approvedBy) return;
    for (const other of run.concurrency === "Replace" ? earlier : []) {
      // One that died with its server has ended before, whichever is recorded first.
      if (other.outlivedServer && other.startHeader && !other.record.parts) {
        other.mayBeReplaced = true;
      } else this.cancel(other);
    }
  }

  #checkEnd(run) {
    const { model } = this;
    const { state, reason, startedAt, missed } = run.record;
    const script = model.scripts[run.script];
    const cannotStart = run.lacksValue || run.startHeader?.cannotStart === "RunOn";
    const truths = {
      "succeeded": () => run.code === 0,
      "failed": () => run.code === 1 || cannotStart,
      "timed-out": () => run.startHeader.timeout > 0 && run.lasted >= run.startHeader.timeout,
      "cancelled": () => run.isCancelled || (run.awaited && model.server === "stopping"),
      "interrupted": () =>
        (startedAt !== null || run.awaited) &&
        (model.server === "stopping" || (run.outlivedServer && !run.wasToldToStop)),
      "skipped": () =>
        startedAt === null && (
          missed || (/wait for approval/.test(reason) && run.isTooMany) ||
          (/still going/.test(reason) && run.overlaps) ||
          (/limits.queued/.test(reason) && run.findsQueueFull) ||
          (/paused/.test(reason) && (run.scheduled || run.chain) && model.isPaused(run.script)) ||
          (/disabled/.test(reason) && !script.header.enabled) ||
          (/deleted/.test(reason) && !script.exists) ||
          (/Schedule/.test(reason) && run.scheduled && script.header.schedules.length === 0)
        ),
    };
    const hasLapsed = () =>
      startedAt === null && state === (run.record.attempt > 1 ? "skipped" : "cancelled") &&
      model.approvals.lapseOf(run)?.test(reason);
    const isTrue = run.isForgotten
      ? /restored/.test(reason)
      : run.record.parts
      ? model.parts.agreeWith(run)
      : run.record.lapsed
      ? hasLapsed()
      : truths[state]();
    model.require(isTrue, `A run is ${state} for a true reason`, `run ${run.id}: ${reason}`);
  }
}
