import { WORKERS } from "../scripts.ts";
import { isOver } from "./runs.ts";

/** workers.md: `RunOn: all` runs once on each worker, rolls in their order, and ends as its parts do. */
export class Parts {
  /** How each process has ended, by id. These are of the workers, which no restore takes back. */
  #ends = new Map();

  constructor(model) {
    this.model = model;
    /** Every attempt, by id. */
    model.stored.parts = new Map();
  }

  open() {
    return [...this.model.stored.parts.values()].filter(({ record }) => !isOver(record));
  }

  /** The parts in one commit. Returns whether any has changed. */
  take(records) {
    const { model } = this;
    const changed = records.filter(({ id, state }) =>
      model.stored.parts.get(id)?.record.state !== state
    );
    for (const record of changed) {
      const part = model.stored.parts.get(record.id) ?? {};
      model.stored.parts.set(record.id, Object.assign(part, { record }));
      model.tell(
        `part ${record.id} of ${record.part.of} ${record.part.worker} ${record.state} ${
          record.reason ?? ""
        }`,
      );
    }
    for (const record of changed.filter(isOver)) this.#checkEnd(record);
    return changed.length > 0;
  }

  processStarted(id, environment) {
    const { model } = this;
    const part = model.stored.parts.get(id);
    const { part: { of, worker }, attempt, state } = part.record;
    const parent = model.stored.runs.get(of);
    const require = (holds, rule) => model.require(holds, rule, `part ${id}`);
    require(state === "running" && !this.#ends.has(id), "A part starts at most once");
    require(
      parent.record.state === "running" && !parent.wasToldToStop,
      "A part starts within its run",
    );
    require(
      attempt > 1 || model.textOf(parent.script) === parent.startText,
      "All parts begin with one text",
    );
    this.#ends.set(id, undefined);
    part.retries = model.runnable(parent.script).retries;
    model.approvals.processStarted({ ...parent, id, isPart: true }, environment);
    if (parent.startHeader.everywhere !== "rolling") return;
    const before = this.#latest(of).slice(0, WORKERS.indexOf(worker));
    require(
      attempt > 1 || before.every(({ state }) => state === "succeeded"),
      "A rolling run goes on in order, and only after successes",
    );
  }

  processEnded(id, state) {
    this.#ends.set(id, state);
  }

  /** Whether the parent has ended as its parts say. */
  agreeWith({ id, isCancelled, record: { state, parts } }) {
    const latest = this.#latest(id);
    const succeeded = latest.every(({ state }) => state === "succeeded");
    return String(parts) === String(latest.map(({ id }) => id)) && latest.every(isOver) &&
      (succeeded
        ? state === "succeeded"
        : state === "failed" || (state === "cancelled" && isCancelled));
  }

  checkAtRest(parent) {
    const require = (holds, rule) => this.model.require(holds, rule, `run ${parent.id}`);
    const latest = this.#latest(parent.id);
    require(latest.every(Boolean), "No worker is left out");
    require(!latest.every(isOver), "A run ends with its last part");
    require(!parent.wasToldToStop, "A cancel reaches all parts");
  }

  #latest(id) {
    const attempts = [...this.model.stored.parts.values()].map(({ record }) => record);
    return WORKERS.map((name) =>
      attempts.findLast(({ part }) => part.of === id && part.worker === name)
    );
  }

  #checkEnd({ id, state, startedAt, attempt, reason, part: { of, worker } }) {
    const { model } = this;
    const parent = model.stored.runs.get(of);
    if (parent.isForgotten) return;
    const require = (holds, rule) => model.require(holds, rule, `part ${id}`);
    const hasFailedBefore = this.#latest(of).some((part) =>
      part.id !== id && isOver(part) && part.state !== "succeeded"
    );
    require(
      startedAt !== null
        ? this.#ends.get(id) === state
        : (state === "cancelled" && parent.isCancelled) ||
          (/another worker/.test(reason) && hasFailedBefore &&
            parent.startHeader.everywhere === "rolling") ||
          (/was changed|got its Approve/.test(reason) &&
            model.textOf(parent.script) !== parent.startText) ||
          (/disabled|deleted/.test(reason) && !model.runnable(parent.script)) ||
          /offline/.test(reason) ||
          (/was away for/.test(reason) && !model.scripts[parent.script].exists),
      `A part is ${state} for a true reason`,
    );
    const isRetried = this.#latest(of)[WORKERS.indexOf(worker)].id !== id;
    const isOwed = state === "failed" && !parent.awaited &&
      attempt <= model.stored.parts.get(id).retries;
    // A server that takes a run over goes by the script as that is by then.
    require(
      isRetried === isOwed || parent.isCancelled || parent.outlivedServer,
      "Retry goes by the part",
    );
  }
}
