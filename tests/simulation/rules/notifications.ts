import { DAY, HOUR } from "../clock.ts";
import { URLS } from "../scripts.ts";
import { hasFailed } from "./runs.ts";

const REMINDER = 23 * HOUR;

export const errorTargetsOf = ({ tellsErrors }) =>
  ({ "on-error": ["channel:ops"], "url": ["channel:ops", URLS.errors], "none": [] })[tellsErrors];

/** notifications.md: who is told of what, once, or twice only where a crash came between. */
export class Notifications {
  /** By run and target: `{since, isOwed, isAllowed}`. */
  #expected = new Map();
  /** Sent, which the database may not know yet. */
  #justSent = new Set();

  constructor(model) {
    this.model = model;
    /** When each script with `NotifyWhen: Change` was last said to fail. */
    model.stored.failing = new Map();
  }

  created({ id, header, isUnapproved, isTooMany }) {
    for (const target of isUnapproved && !isTooMany ? errorTargetsOf(header) : []) {
      const expected = { since: this.model.clock.now(), isOwed: true, isAllowed: true };
      this.#expected.set(`request ${id} ${target}`, expected);
    }
  }

  concluded(run) {
    const { header, record } = run;
    const event = this.#eventOf(run);
    const targets = [
      ...event && event !== "outcome" ? errorTargetsOf(header) : [],
      event && event !== "missed" && event !== "lapsed" && header.tellsAll && URLS.all,
      record.state === "succeeded" && header.heartbeat && URLS.heartbeat,
    ];
    for (const target of targets.filter(Boolean)) {
      this.#expected.set(`${run.id} ${target}`, {
        since: this.model.clock.now(),
        isOwed: event !== "missed" || run.mustNotify,
        isAllowed: true,
      });
    }
  }

  received(id, target, isRefused) {
    const key = `${id} ${target}`;
    const expected = this.#expected.get(key);
    this.model.require(
      expected?.isAllowed || expected?.repeats,
      "Nobody is told what the manual does not say, or twice",
      key,
    );
    if (!isRefused) {
      Object.assign(expected, { isOwed: false, isAllowed: false });
      this.#justSent.add(expected);
    } else if (this.model.clock.now() - expected.since >= DAY) expected.isOwed = false;
  }

  /** A message about items is owed like any other, though a daily one may be the same as the last. */
  announced(target, text) {
    this.#expected.set(`${text} ${target}`, {
      since: this.model.clock.now(),
      isOwed: true,
      repeats: true,
    });
  }

  oldestOwed() {
    return Math.min(
      ...this.#expected.values().filter(({ isOwed }) => isOwed).map(({ since }) => since),
    );
  }

  atRest() {
    this.#justSent.clear();
  }

  serverIsGone() {
    for (const expected of this.#justSent) expected.isAllowed = true;
    this.#justSent.clear();
  }

  /** A copy that has all that happened to runs cannot be told from the database itself. */
  restored(isEarlier) {
    for (const expected of this.#expected.values()) {
      // A message about items comes without a change to any run, and goes back with what was told.
      if (expected.repeats) expected.isOwed = false;
      Object.assign(
        expected,
        isEarlier ? { isOwed: false, isAllowed: false } : { isAllowed: true },
      );
    }
  }

  checkAtEnd() {
    for (const [key, { isOwed }] of this.#expected) {
      this.model.require(!isOwed, "Everyone is told whom the manual names", key);
    }
  }

  #eventOf(run) {
    const { record, header, script } = run;
    if (run.isForgotten) return undefined;
    if (record.missed) return run.mustNotify === false ? undefined : "missed";
    const failed = hasFailed(run);
    if (!failed && record.startedAt === null) return record.lapsed && "lapsed";
    const succeeded = record.state === "succeeded";
    if (header.notifyWhen !== "Change") {
      const isSilent = header.notifyWhen === "Output" && succeeded && !run.prints;
      return failed ? "failure" : isSilent ? undefined : "outcome";
    }
    const { stored: { failing }, clock } = this.model;
    if (!failed) return succeeded && failing.delete(script) ? "recovery" : undefined;
    if (Math.abs(clock.now() - failing.get(script)) < REMINDER) return undefined;
    failing.set(script, clock.now());
    return "failure";
  }
}
