import { Approvals } from "./rules/approvals.ts";
import { Attention } from "./rules/attention.ts";
import { Chains } from "./rules/chains.ts";
import { Choices } from "./rules/choices.ts";
import { Locks } from "./rules/locks.ts";
import { Notifications } from "./rules/notifications.ts";
import { Parts } from "./rules/parts.ts";
import { Repeats } from "./rules/repeats.ts";
import { isOver, Runs } from "./rules/runs.ts";
import { Schedules } from "./rules/schedules.ts";
import { LISTER } from "./scripts.ts";

export const ALL = "all";

/**
 * What the manual promises, kept from the steps and from each commit. It uses nothing of the
 * engine's. Scripts go by their number, so a rename must make no difference to any rule.
 */
export class Model {
  /** `up`, `stopping` or `down`. */
  server = "down";
  /** What is in the database, and so goes back with a restore. Each rule adds its own. */
  stored = { runs: new Map(), pauses: new Map() };
  /** Counts the commits that changed a run. */
  changes = 0;
  /** What happened, for the report of a failure. */
  story = [];

  /** `read` gives the text of a script's file. */
  constructor(clock, scripts, limits, read) {
    Object.assign(this, { clock, limits, read });
    this.scripts = scripts.map((script, index) => {
      const name = `job${index}`;
      return { ...script, index, name, names: [name], exists: true };
    });
    this.runs = new Runs(this);
    this.schedules = new Schedules(this);
    this.chains = new Chains(this);
    this.notifications = new Notifications(this);
    this.repeats = new Repeats(this);
    this.approvals = new Approvals(this);
    this.choices = new Choices(this);
    this.locks = new Locks(this);
    this.parts = new Parts(this);
    this.attention = new Attention(this);
  }

  /** Throws unless the rule holds. */
  require(holds, rule, detail = "") {
    if (!holds) throw new Error(`${rule}\n${detail}\n${this.story.slice(-40).join("\n")}`);
  }

  tell(event) {
    this.story.push(`${new Date(this.clock.now()).toISOString().slice(5, 23)} ${event}`);
  }

  named(name) {
    return this.scripts.find(({ names }) => names.includes(name));
  }

  /** Under whichever name it has, since a rename may be under way. */
  textOf(index) {
    return this.scripts[index].names.map(this.read).findLast(Boolean);
  }

  /** Undefined where the script is deleted or disabled. */
  runnable(index) {
    const { exists, header } = this.scripts[index];
    return exists && header.enabled ? header : undefined;
  }

  isPaused(index, time = this.clock.now()) {
    return [index, ALL].some((key) => this.stored.pauses.get(key) > time);
  }

  unfinished() {
    return this.runs.open;
  }

  /** Call before anything that the rules of schedules depend on changes. */
  sync() {
    this.schedules.noteTimes();
  }

  edit(index, change) {
    this.sync();
    const script = this.scripts[index];
    const before = { ...script };
    this.schedules.edited(Object.assign(script, change), before);
  }

  pause(key, until) {
    this.sync();
    this.attention.pauseChanges(key);
    this.stored.pauses.set(key, until);
  }

  /** After a crash, a rename may or may not have happened. */
  lookAtNames(exists) {
    for (const script of this.scripts) script.name = script.names.find(exists) ?? script.name;
  }

  serverStarts(boot) {
    this.sync();
    this.tell("server starts");
    this.server = "up";
    this.disturbed();
    this.schedules.serverStarts(boot);
  }

  /** The server has started, the clock was set or an outage is over, so waits may begin anew. */
  disturbed() {
    this.runs.disturbed();
    this.attention.disturbed();
  }

  serverStops() {
    this.sync();
    this.server = "stopping";
  }

  serverIsGone() {
    this.sync();
    this.tell("server is gone");
    this.server = "down";
    this.runs.serverIsGone();
    this.notifications.serverIsGone();
    this.repeats.serverIsGone();
  }

  /** `stored` is as it was when the copy was taken, `changes` commits into the history. */
  restore({ stored, changes, headers }) {
    const isEarlier = changes !== this.changes;
    this.schedules.restored({ headers }, isEarlier);
    this.stored = structuredClone(stored);
    this.runs.restored(isEarlier);
    this.choices.restored();
    this.chains.restored(isEarlier);
    this.notifications.restored(isEarlier);
    this.attention.restored(isEarlier);
  }

  committed(records) {
    this.sync();
    const { listings = [], parts = [], own = [] } = Object.groupBy(
      records,
      ({ script, part }) => script === LISTER ? "listings" : part ? "parts" : "own",
    );
    if (this.choices.take(listings) | this.parts.take(parts)) this.changes++;
    const { created, ended, changed } = this.runs.take(own);
    if (!changed) return;
    this.changes++;
    this.schedules.recorded(created);
    this.repeats.recorded(created);
    const concluded = this.runs.check(created, ended);
    for (const run of created) this.notifications.created(run);
    for (const run of ended) this.attention.ended(run);
    this.chains.check(created, concluded);
    for (const run of concluded) {
      this.notifications.concluded(run);
      this.repeats.concluded(run);
    }
  }

  announced(messages) {
    this.attention.announced(messages);
    for (const { target, attention } of messages) {
      this.notifications.announced(target, JSON.stringify(attention));
    }
  }

  processStarted(id, environment, prints) {
    const run = this.runs.processStarted(id, prints);
    this.chains.processStarted(run, environment);
    this.approvals.processStarted(run, environment);
  }

  processEnded(id, code) {
    this.runs.processEnded(id, code);
  }

  received({ run, attention }, target, isRefused) {
    const isTest = !run && !attention;
    if (isTest) return;
    this.notifications.received(
      attention ? JSON.stringify(attention) : run.state === "queued" ? `request ${run.id}` : run.id,
      target,
      isRefused,
    );
  }

  /** When the server has had its time to act. */
  checkAtRest(engine, circumstances) {
    this.sync();
    this.schedules.checkAtRest(engine);
    this.runs.checkAtRest();
    this.approvals.checkAtRest(circumstances);
    this.repeats.checkAtRest();
    this.notifications.atRest();
    this.attention.checkAtRest(engine, circumstances);
  }

  /** With all that is stored now. */
  compare(records) {
    for (
      const { id, state, finishedAt } of records.filter(({ script, part }) =>
        script !== LISTER && !part
      )
    ) {
      const { record } = this.stored.runs.get(id);
      const isSame = !isOver(record) ||
        (record.state === state && record.finishedAt === finishedAt);
      this.require(isSame, "A run ends once", `run ${id}`);
    }
  }
}
