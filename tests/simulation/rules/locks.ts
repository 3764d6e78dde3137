/** runs.md: runs with one `Lock` are kept apart, and get it in the order in which they came. */
export class Locks {
  constructor(model) {
    this.model = model;
  }

  started(run) {
    const { model } = this;
    const lock = run.lock = !run.lacksValue && run.startHeader.lock;
    if (!lock) return;
    const others = model.runs.admitted().filter((other) => other !== run);
    const holder = others.find((other) => other.record.state === "running" && other.lock === lock);
    model.require(!holder, "A lock keeps runs apart", `runs ${run.id} and ${holder?.id}`);
    const passed = others.find((other) =>
      other.record.state === "queued" && other.order < run.order &&
      model.runnable(other.script)?.lock === lock && this.#waitsOnlyForLock(other, others)
    );
    model.require(!passed, "Runs get a lock in their order", `runs ${run.id} and ${passed?.id}`);
  }

  #waitsOnlyForLock(run, others) {
    const isHeldUp = (one) => one.delay > 0 || one.isListed || one.lacksValue || one.isCancelled;
    return !others.some((other) =>
      other.script === run.script && (isHeldUp(other) || other.startHeader)
    );
  }
}
