import { DAY } from "../clock.ts";

const MAX_REQUESTS = 20;

/** approvals.md: no process starts without another person's approval of that very text and those values. */
export class Approvals {
  /** The users that the config has. */
  accounts = new Set(["ann", "bob", "carl"]);
  /** `{id, user, state}`, while a step is deciding. */
  decision;

  constructor(model) {
    this.model = model;
  }

  waiting() {
    return this.model.unfinished().filter(({ isUnapproved }) => isUnapproved);
  }

  /** Whether one more request would be too many. */
  isFull(script, account) {
    const own = this.waiting().filter((run) =>
      account ? run.account === account : !run.account && run.script === script
    );
    return own.length >= MAX_REQUESTS;
  }

  /** For a first attempt, before it is among the unfinished. */
  created(run, record) {
    if (!run.header.approve || run.lacksValue || record.missed) return;
    // The record of a time whose schedule has gone asks nobody.
    if (record.state === "skipped" && !/approval/.test(record.reason)) return;
    run.isTooMany = this.isFull(run.script, run.account);
    run.isUnapproved = true;
    run.text = this.model.textOf(run.script);
    this.model.require(record.state !== "running", "A request waits", `run ${run.id}`);
  }

  /** Whether the commit has approved it. */
  takeDecision(run, { approval }) {
    const { model, decision } = this;
    if (!run.isUnapproved || run.decidedBy || (approval?.state ?? "pending") === "pending") {
      return false;
    }
    model.require(
      decision?.id === run.id && decision.state === approval.state && decision.user === approval.by,
      "Only a decision decides",
      `run ${run.id}`,
    );
    model.tell(`run ${run.id} ${approval.state}`);
    run.decidedBy = decision.user;
    if (decision.state === "rejected") return void model.runs.cancel(run);
    const require = (holds, rule) => model.require(holds, rule, `run ${run.id}`);
    require(decision.user !== this.requesterOf(run), "Nobody approves their own request");
    require(!this.lapseOf(run), "A request that has lapsed is not approved");
    run.isUnapproved = false;
    run.approvedBy = decision.user;
    return true;
  }

  requesterOf(run) {
    return run.account ?? this.model.stored.runs.get(run.chain)?.record.user;
  }

  processStarted(run, environment) {
    const text = this.model.textOf(run.script);
    if (!run.text && !text.includes("Approve:")) return;
    this.model.require(
      run.approvedBy && run.approvedBy !== this.requesterOf(run) && text === run.text &&
        environment.WEBACT_PARAM_VALUE === run.value,
      "No process starts without another person's approval of that very text and those values",
      `run ${run.id}`,
    );
    this.model.require(
      !this.#hasLostAccount(run),
      "A request ends with its account",
      `run ${run.id}`,
    );
  }

  /** What a reason has to say, if the run may not start or wait any longer. */
  lapseOf(run) {
    const { model } = this;
    const { exists, header } = model.scripts[run.script];
    const causes = [
      !run.text && header.approve && "got its Approve",
      run.text && exists && run.text !== model.textOf(run.script) && "changed",
      run.isUnapproved && !exists && "deleted",
      run.isUnapproved && model.clock.now() >= run.record.createdAt + DAY && "within a day",
      this.#hasLostAccount(run) && "has gone",
    ].filter(Boolean);
    return causes.length > 0 ? new RegExp(causes.join("|")) : undefined;
  }

  checkAtRest({ isQuiet }) {
    for (const run of this.waiting()) {
      const require = (holds, rule) => this.model.require(holds, rule, `run ${run.id}`);
      require(!run.isTooMany || run.outlivedServer, "Requests are bounded");
      // After a restart, a deleted script cannot be told at once from one that is being rewritten.
      const isKnown = isQuiet && (this.model.scripts[run.script].exists || !run.outlivedServer);
      require(!isKnown || !this.lapseOf(run), "A request that no longer holds ends");
    }
  }

  #hasLostAccount(run) {
    const { text, record, isPart } = run;
    const account = this.requesterOf(run);
    return !isPart && text && account && record.attempt === 1 && !this.accounts.has(account);
  }
}
