import { DAY, HOUR, MINUTE, SECOND } from "../clock.ts";
import { ALL } from "../model.ts";
import { LISTER } from "../scripts.ts";
import { errorTargetsOf } from "./notifications.ts";
import { FAILURES } from "./runs.ts";

/** attention.md: what has stopped happening is an item, and its recipients hear of it once. */
export class Attention {
  /** Since when each item has been there, or gone, at every rest. */
  #present = new Map();
  #absent = new Map();
  #restedAt;

  constructor(model) {
    this.model = model;
    this.#restedAt = model.clock.now();
    /** `told` has the time by item, and the others go by script. */
    const [told, last, lastSuccess, lastGap, sights] = Array.from({ length: 5 }, () => new Map());
    Object.assign(model.stored, { told, last, lastSuccess, lastGap, sights, pauseEnds: [] });
  }

  /** Before the model takes in the new pause. */
  pauseChanges(key) {
    const { stored, clock } = this.model;
    const until = stored.pauses.get(key);
    if (until > -Infinity) stored.pauseEnds.push({ key, end: Math.min(until, clock.now()) });
  }

  ended(run) {
    const { stored } = this.model;
    const { state, startedAt, finishedAt, missed, reason, attempt } = run.record;
    if (startedAt !== null) stored.last.set(run.script, run);
    if (state === "succeeded") stored.lastSuccess.set(run.script, finishedAt);
    if (missed) stored.lastGap.set(run.script, run.id);
    if (run.scheduled && attempt === 1 && !run.approvedBy && /still going/.test(reason)) {
      for (
        const other of this.model.runs.admitted().filter(({ script }) => script === run.script)
      ) {
        if (run.concurrency === "Skip" || other.scheduled) other.blocks = true;
      }
    }
  }

  restored(isEarlier) {
    if (isEarlier) this.model.stored.told.clear();
    this.disturbed();
  }

  disturbed() {
    this.#present.clear();
    this.#absent.clear();
  }

  /** The messages that one commit has put into the outbox. */
  announced(messages) {
    const { model } = this;
    const { told } = model.stored;
    const now = model.clock.now();
    const items = this.#items();
    const heard = new Map();
    const targets = messages.map(({ target }) => target);
    model.require(new Set(targets).size === targets.length, "What is told at once is one message");
    for (const { target, attention } of messages) {
      for (
        const item of attention.filter(({ kind }) => kind !== "undelivered" && kind !== "server")
      ) {
        const key = this.#keyOf(item);
        heard.set(key, { over: item.over, targets: [...heard.get(key)?.targets ?? [], target] });
      }
    }
    for (const [key, { over, targets }] of heard) {
      const item = items.get(key);
      const require = (holds, rule) => model.require(holds, rule, key);
      model.tell(`told ${key} ${over ? "is over" : ""}`);
      if (over) {
        require(
          // One that came back just before script-dir went away has not been seen again.
          told.delete(key) && (!item?.isSure || model.schedules.trouble === "away"),
          "An item that was told is told to be over when it is",
        );
        continue;
      }
      require(
        // While script-dir is away, what was told stays as it was last seen.
        item
          ? told.has(key) || now >= (item.quietUntil ?? 0)
          : told.has(key) && model.schedules.trouble === "away",
        "Only an item is told, and not too early",
      );
      require(
        !(Math.abs(now - told.get(key)) < DAY - 3 * HOUR),
        "An item is told once, then daily",
      );
      require(
        !item?.targets || String(targets.sort()) === String(item.targets.sort()),
        "An item goes to its recipients",
      );
      told.set(key, now);
      this.#absent.delete(key);
    }
  }

  checkAtRest(engine, { hasRestarted, isQuiet }) {
    const { model } = this;
    const now = model.clock.now();
    this.#noteSights(hasRestarted, isQuiet);
    const items = this.#items();
    const listed = new Set();
    for (const item of engine.attention.list()) {
      if (item.kind === "undelivered") listed.add(item.kind);
      else if (item.kind !== "server" && item.script !== LISTER) listed.add(this.#keyOf(item));
    }
    const isLate = model.notifications.oldestOwed() < now - 15 * MINUTE;
    model.require(listed.delete("undelivered") || !isLate, "A notification that waits is an item");
    for (const key of listed) {
      model.require(items.has(key), "An item goes when its cause does", key);
    }

    const { told } = model.stored;
    for (const [key, toldAt] of told) told.set(key, Math.min(toldAt, now));
    for (const [key, { isSure, targets = [], quietUntil = 0 }] of items) {
      this.#absent.delete(key);
      if (!isSure) continue;
      model.require(listed.has(key), "What has stopped happening is an item", key);
      const since = this.#present.get(key) ?? now;
      this.#present.set(key, since);
      const isDue = isQuiet &&
        (key.startsWith("problem") ? now - since > 2 * MINUTE + SECOND : now >= quietUntil);
      const hasHeard = now - told.get(key) <= DAY + 2 * MINUTE;
      model.require(!isDue || targets.length === 0 || hasHeard, "Its recipients have heard", key);
    }
    for (const key of this.#present.keys()) if (!items.has(key)) this.#present.delete(key);
    for (const [key, toldAt] of told) {
      const since = this.#absent.get(key) ?? now;
      if (!items.has(key)) this.#absent.set(key, since);
      model.require(
        now - Math.max(since, toldAt) <= MINUTE + 10 * SECOND,
        "They hear that it is over",
        key,
      );
    }
    this.#restedAt = now;
  }

  #keyOf({ kind, script, run }) {
    const { model } = this;
    const first = kind === "slow" || kind === "approval"
      ? model.stored.runs.get(Number(run)).first
      : "";
    return `${kind} ${model.named(script).index} ${first}`;
  }

  /** The server has seen a new `Expect` between the rest before the edit and the first quiet one after it. */
  #noteSights(hasRestarted, isQuiet) {
    const { stored: { sights }, scripts, clock } = this.model;
    for (const { index, header, exists } of scripts) {
      const sight = sights.get(index) ?? { earliest: Math.min(this.#restedAt, clock.now()) };
      if (exists && header.expect > 0) {
        sight.earliest = sight.latest === undefined
          ? Math.min(sight.earliest, clock.now())
          : sight.earliest;
        // One that was seen under a wrong clock is seen anew.
        const isBelieved = (time) => time <= clock.now() + DAY;
        if (!isBelieved(sight.latest)) {
          sight.moments = [...sight.moments ?? [this.#restedAt], clock.now()].filter(isBelieved);
          sight.latest = isQuiet ? Math.max(...sight.moments) : undefined;
        }
        sights.set(index, sight);
      } else if (sights.has(index)) {
        sight.latest = undefined;
        // Neither a broken file, nor one that another server deleted, is known to have lost the key.
        sight.isKept = exists ? !header.enabled && header.inDoubt : hasRestarted || sight.isKept;
        if (isQuiet && !sight.isKept) sights.delete(index);
      }
    }
  }

  /** By key. One that is not `isSure` may or may not be there. */
  #items() {
    const { model } = this;
    const { last, lastGap } = model.stored;
    const now = model.clock.now();
    const items = new Map();
    for (const { index, header, exists } of model.scripts) {
      const add = (kind, holds, { first = "", ...more } = {}) => {
        if (holds) items.set(`${kind} ${index} ${first}`, { isSure: true, ...more });
      };
      const targets = errorTargetsOf(header);
      for (const { first, script } of model.approvals.waiting()) {
        add("approval", script === index, { first });
      }
      const open = model.runs.admitted().filter(({ script }) => script === index);
      const blockers = open.filter(({ blocks }) => blocks);
      const quietUntil = Math.min(...blockers.map(({ acceptedAt }) => acceptedAt + HOUR));
      add("stuck", blockers.length > 0, {
        targets: exists && model.schedules.trouble !== "away" ? targets : undefined,
        quietUntil,
      });
      if (!exists) continue;

      add("failing", FAILURES.includes(last.get(index)?.record.state));
      const isKept = model.limits.keepRuns > 1;
      add("missed", lastGap.get(index) > (last.get(index)?.id ?? 0), { isSure: isKept });
      for (const { first, acceptedAt } of header.warnAfter > 0 ? open : []) {
        add("slow", now >= acceptedAt + header.warnAfter, { first, targets });
      }
      if (!header.enabled && !header.inDoubt) continue;
      add("problem", this.#isBlocked(index, header), { targets: ["channel:watch"] });
      if (header.expect === 0 || model.isPaused(index)) continue;
      const [earliest, latest] = this.#countedFrom(index);
      add("overdue", now >= earliest + header.expect, {
        isSure: now >= latest + header.expect,
        targets,
      });
    }
    return items;
  }

  #isBlocked(index, { enabled, cannotStart, schedules, after }) {
    const isLost = ({ script }) => script === index || this.model.scripts[script]?.exists === false;
    return !enabled || cannotStart === "RunOn" || after.some(isLost) ||
      (cannotStart === "Param" && schedules.length + after.length > 0);
  }

  #countedFrom(index) {
    const { stored, clock } = this.model;
    const now = clock.now();
    const { earliest = this.#restedAt, latest } = stored.sights.get(index) ?? {};
    const ends = [index, ALL].flatMap((key) => [
      ...[stored.pauses.get(key)].filter((end) => end <= now),
      ...stored.pauseEnds.filter((pause) => pause.key === key).map(({ end }) => end),
    ]).filter((end) => end <= now + DAY);
    const from = (sight) =>
      Math.max(
        ...ends,
        ...[sight, stored.lastSuccess.get(index)].filter((time) => time <= now + DAY),
      );
    return [from(earliest), latest === undefined ? Infinity : from(latest)];
  }
}
