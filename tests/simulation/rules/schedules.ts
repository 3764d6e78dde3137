import { HOUR, SECOND } from "../clock.ts";
import { nextTimeOf, timesOf } from "../scripts.ts";

const LATENESS = 30 * SECOND;
/** A script that is back this soon was only being rewritten. */
const REWRITE = 2 * SECOND;
const REASONS = {
  down: /not running/,
  asleep: /asleep/,
  away: /away|did not have/,
  full: /could be recorded/,
};

/** schedules.md: every due time has one of a run, a record with the true reason, or a pause. */
export class Schedules {
  /** `asleep`, `away` or `full`, while that is so. */
  trouble;
  #notedAt;
  #elapsedAt = 0;
  #recordedAt;
  #boot;
  #isBooting = false;

  constructor(model) {
    this.model = model;
    const now = this.#notedAt = this.#recordedAt = model.clock.now();
    /** For each script: the times that have come and have nothing yet, and how far they are noted. */
    this.books = model.scripts.map(() => ({ owed: [], frontier: now, seen: now, isUnseen: true }));
  }

  /** Notes the times that have come since the last call, and what has happened to those that wait. */
  noteTimes() {
    const { model } = this;
    const [from, now] = [this.#notedAt, model.clock.now()];
    const since = this.#elapsedAt;
    [this.#notedAt, this.#elapsedAt] = [now, model.clock.elapsed()];
    if (now === from) return;
    const trouble = model.server === "up" ? this.trouble : "down";
    for (const [index, book] of this.books.entries()) {
      const { header, exists } = model.scripts[index];
      const owe = (time, header, isOptional) => {
        const latest = Math.min(time + header.randomDelay, nextTimeOf(header, time));
        book.owed.push({ time, latest, troubles: new Set(), isOptional });
      };
      for (const time of exists ? timesOf(header, book.frontier, now) : []) {
        // After the clock was set back, a new schedule or pause may or may not take the times before.
        const isOptional = time <= book.seen;
        if (isOptional || !model.isPaused(index, time)) owe(time, header, isOptional);
      }
      const { lapsed } = book;
      const left = lapsed ? lapsed.until - since : 0;
      const last = trouble === "asleep" ? now : Math.min(now, from + left);
      for (const time of left > 0 ? timesOf(lapsed.header, book.frontier, last) : []) {
        owe(time, lapsed.header, true);
      }
      book.frontier = Math.max(book.frontier, now);
      book.seen = Math.max(book.seen, now);
      for (const due of book.owed) {
        if (trouble && now >= due.time) due.troubles.add(trouble);
        const [first, last] = due.start ? [due.start, due.start] : [due.time, due.latest];
        const moment = Math.max(first, from);
        if (moment <= Math.min(last, now) && model.isPaused(index, moment)) due.isOptional = true;
      }
    }
  }

  edited({ index, header, exists }, before) {
    const book = this.books[index];
    const now = this.model.clock.now();
    const scheduleOf = (header, exists) => exists && header.enabled ? header.schedules.join() : "";
    const [old, current] = [scheduleOf(before.header, before.exists), scheduleOf(header, exists)];
    if (old !== current) {
      Object.assign(book, { frontier: now, isUnseen: true });
      if (old && !current) {
        book.lapsed = {
          header: before.header,
          until: this.model.clock.elapsed() + REWRITE + SECOND,
        };
      }
      for (const due of book.owed) Object.assign(due, { start: undefined, isMoved: true });
    }
    // It may come back within the delay of a time for which the server has waited.
    for (const time of book.isVague ? timesOf(header, now - header.randomDelay, now) : []) {
      book.owed.push({
        time,
        latest: time + header.randomDelay,
        troubles: new Set(),
        isOptional: true,
      });
    }
    // A server that dies now would not know that there was such a script.
    if (!exists) { for (const due of book.owed) due.isDeleted = true; }
    if (!scheduleOf(header, exists).includes("@reboot")) book.owesBoot &&= "maybe";
    else if (this.#isBooting) book.owesBoot ||= "maybe";
  }

  /** Before the clock leaps ahead by mistake. Returns what to call when it is back. */
  leap() {
    const before = this.books.map(({ frontier, seen }) => ({ frontier, seen }));
    return () => {
      this.books.forEach((book, index) => Object.assign(book, before[index], { owed: [] }));
      const now = this.#notedAt = this.model.clock.now();
      for (const book of this.books) book.frontier = Math.max(book.frontier, now);
    };
  }

  serverStarts(boot) {
    const { model } = this;
    for (const [index, book] of this.books.entries()) {
      // It cannot tell a script that was deleted from one that is away.
      if (!model.scripts[index].exists && (book.isUnseen || book.isRestored)) book.isVague = true;
      for (const due of book.owed) {
        // A server that died before it had noted an edit cannot know when that was.
        due.isOptional ||= due.isDeleted || book.isUnseen;
        due.troubles.add("down");
      }
    }
    if (boot === this.#boot) return;
    this.#boot = boot;
    this.#isBooting = true;
    for (const [index, book] of this.books.entries()) {
      book.owesBoot = model.runnable(index)?.schedules.includes("@reboot");
      if (model.isPaused(index)) book.owesBoot &&= "maybe";
    }
  }

  /** What the lost part of the history had is not known, but none of it may happen again. */
  restored({ headers }, isEarlier) {
    // A copy that cannot be told for one may not know this boot, which has then started no run.
    this.#isBooting ||= !isEarlier;
    for (const [index, book] of this.books.entries()) {
      if (!isEarlier) {
        book.owesBoot ||= this.model.runnable(index)?.schedules.includes("@reboot") && "maybe";
      }
      book.isUnseen ||= headers[index] !== this.model.scripts[index].header;
      book.isRestored = true;
      for (const due of book.owed) due.isOptional = true;
      // Of the times since the last run, a pause that is now forgotten may have held some.
      const { header } = this.model.scripts[index];
      for (const time of timesOf(header, this.#recordedAt, this.model.clock.now())) {
        const latest = time + header.randomDelay;
        book.owed.push({ time, latest, troubles: new Set(), isOptional: true });
      }
    }
  }

  /** The new runs of one commit. */
  recorded(created) {
    this.#recordedAt = this.model.clock.now();
    for (const run of created.filter(({ scheduled }) => scheduled)) {
      const book = this.books[run.script];
      const inCommit = created.filter(({ script, scheduled }) =>
        scheduled && script === run.script
      );
      if (run.record.missed) this.#checkGap(run, book, inCommit);
      else if (run.record.trigger === "catch-up") this.#checkCatchUp(run, book, inCommit);
      else if (
        book.owesBoot && this.#isBooting && (book.owesBoot === true || !this.#onTime(book))
      ) book.owesBoot = false;
      else this.#checkRun(run, book);
    }
  }

  checkAtRest(engine) {
    const { model } = this;
    const now = model.clock.now();
    this.#isBooting = false;
    for (const [index, book] of this.books.entries()) {
      const { name } = model.scripts[index];
      const require = (holds, rule) => model.require(holds, rule, name);
      require(book.owesBoot !== true || model.isPaused(index), "@reboot runs at the first start");
      require(!book.owesCatchUp, "CatchUp makes up for a gap");
      book.owesBoot = book.isRestored = book.isUnseen = false;
      if (model.scripts[index].exists) book.isVague = false;
      if (model.clock.elapsed() < book.lapsed?.until) continue;
      for (const { time, latest, isOptional, start = latest } of book.owed) {
        model.require(
          isOptional || start + REWRITE > now,
          "Every due time has a run, a record or a pause",
          `${name} at ${new Date(time).toISOString()}`,
        );
      }
      book.owed = book.owed.filter(({ latest }) => latest + LATENESS >= now);
      // What the dashboard shows as the start of a delayed run is a promise.
      const delayed = book.owed.findLast(({ isOptional }) => !isOptional);
      const shown = delayed && engine.nextRun(name);
      if (shown && shown < delayed.latest && !delayed.isMoved) delayed.start ??= shown;
    }
  }

  #onTime({ owed }) {
    const now = this.model.clock.now();
    const fits = ({ time, latest, start, troubles, isMoved }) =>
      (now >= (start ?? time) || isMoved) &&
      now <= (start ?? latest) + (troubles.size ? LATENESS : REWRITE);
    return owed.find((due) => fits(due) && !due.isOptional) ?? owed.find(fits);
  }

  #checkRun({ id, record }, book) {
    // The record of a schedule that has gone is written at once, not at the start that was drawn.
    const isDropped = record.state === "skipped" && !/still going/.test(record.reason);
    const due = (isDropped ? undefined : this.#onTime(book)) ??
      (isDropped && (book.owed.findLast(({ isOptional }) => !isOptional) ?? book.owed.at(-1)));
    this.model.require(
      due || (isDropped && (book.isRestored || book.isVague)),
      "A scheduled run has a due time of its own, and keeps its start",
      `run ${id}`,
    );
    book.owed = book.owed.filter((other) => other !== due);
    // The run may have been that of an earlier time, which was in doubt. Then this one is to come.
    const earlier = book.owed.find(({ time, isOptional }) => isOptional && time < due?.time);
    if (earlier) Object.assign(earlier, { latest: due.latest, start: undefined });
  }

  #checkCatchUp({ id, script }, book, inCommit) {
    const due = this.#onTime(book);
    const follows = book.owesCatchUp || due?.troubles.has("away") || due?.troubles.has("full");
    const { catchUp } = this.model.scripts[script].header;
    this.model.require(catchUp && follows, "Only a gap is caught up, and once", `run ${id}`);
    book.owesCatchUp = false;
    // It stands for a time that is due now, too. With a delay, that time may yet be to come.
    if (due?.latest <= this.model.clock.now()) {
      book.owed = book.owed.filter((other) => other !== due);
    } else if (due) due.isOptional = true;
    for (const run of inCommit) run.mustNotify = false;
  }

  #checkGap(run, book, inCommit) {
    const { model } = this;
    const { missed: { times, since }, reason } = run.record;
    const require = (holds, rule) => model.require(holds, rule, `run ${run.id}`);
    const now = model.clock.now();
    const last = Date.parse(reason.match(/\d{4}-[\dT:-]+Z/g).at(-1));
    const within = book.owed.filter(({ time }) => time >= since && time <= last);
    book.owed = book.owed.filter((due) => !within.includes(due));
    const isLoose = book.isRestored || book.isVague;
    if (!isLoose) {
      const sure = within.filter(({ isOptional }) => !isOptional);
      require(
        times >= sure.length && times <= within.length,
        "A gap counts its times, and no others",
      );
      const troubles = within.flatMap((due) => [...due.troubles]);
      require(troubles.some((cause) => REASONS[cause].test(reason)), "A gap has its true reason");
      require(
        within.every(({ time, start = time, troubles, isOptional }) =>
          isOptional || troubles.has("down") || (troubles.size > 0 && now - start > LATENESS)
        ),
        "A time that is reached within 30 s runs",
      );
    }

    const { header } = model.scripts[run.script];
    const isUnhandled = !book.isRestored || book.isVague || within.length > 0;
    const catchesUp = header.catchUp && !model.isPaused(run.script);
    book.owesCatchUp = isUnhandled && catchesUp &&
      (!isLoose || inCommit.some(({ record }) => record.trigger === "catch-up"));
    // Undefined where the manual leaves it open.
    run.mustNotify = !isUnhandled || book.owesCatchUp || nextTimeOf(header, now) - now <= HOUR ||
        inCommit.length > 1
      ? false
      : isLoose || book.owed.length > 0
      ? undefined
      : true;
  }
}
