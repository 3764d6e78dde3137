import { SECOND } from "../clock.ts";
import { isOver } from "./runs.ts";

const REMEMBERED = 30 * SECOND;

/** parameters.md: a run starts only with a value that has just been listed, and fails only without one. */
export class Choices {
  /** What the listing script prints. Without it, it fails. */
  list = "here";
  /** Ids of its runs that wait for a slot. */
  queued = new Set();
  open = new Set();
  #foundAt = -Infinity;
  #missedAt = -Infinity;

  constructor(model) {
    this.model = model;
  }

  /** The listing script's runs in one commit. */
  take(records) {
    const before = `${[...this.queued]} ${[...this.open]}`;
    for (const record of records) {
      this.queued[record.state === "queued" ? "add" : "delete"](record.id);
      this.open[isOver(record) ? "delete" : "add"](record.id);
    }
    return before !== `${[...this.queued]} ${[...this.open]}`;
  }

  restored() {
    this.queued.clear();
    this.open.clear();
  }

  listed() {
    const now = this.model.clock.elapsed();
    if (this.list === "here") this.#foundAt = now;
    else this.#missedAt = now;
    return this.list;
  }

  started(run) {
    if (!run.header.listed || !run.isListed || run.lacksValue) return;
    run.lacksValue = /choices|one of/.test(run.record.pending.startFault);
    this.model.require(
      run.lacksValue ? this.#missedAt >= run.since : this.#foundAt >= run.since - REMEMBERED,
      "A run starts if, and only if, its value is listed",
      `run ${run.id}`,
    );
  }
}
