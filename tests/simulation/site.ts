import { setImmediate } from "node:timers/promises";
import { openEngine } from "../../engine/engine.ts";
import { SILENT } from "../support/doubles.ts";
import { DAY, MINUTE, SECOND, SimulatedClock } from "./clock.ts";
import { files, hooks } from "./hooks.ts";
import { Life } from "./life.ts";
import { Model } from "./model.ts";
import { LISTER, LISTER_TEXT, textOf, WORKERS } from "./scripts.ts";

const IN_MEMORY = Deno.build.os === "linux" ? "/dev/shm" : undefined;

/** A machine with its directories, on which servers are started, and the model that watches them. */
export class Site {
  clock = new SimulatedClock();
  /** By their markers. They outlive a server that dies. */
  processes = new Map();
  /** The names of the workers that are away, and how each run on a worker ends, by id. */
  offline = new Set();
  outcomes = new Map();
  boots = 1;
  commits = 0;
  /** Of the last step, start or commit. The server looks at what needs attention a moment later. */
  eventAt = 0;
  /** How many notifications the receivers are still going to refuse. */
  refusals = 0;
  diskIsFull = false;
  isRenaming = false;
  /** `{before, down, again}`: how many commits go through first, and what follows. */
  crash;
  /** The first broken rule. Thrown inside the engine, it would be caught there. */
  failure;
  /** The last in the outbox that was about items. */
  lastMessage = 0;
  #lastId = 0;
  #lifeAtRest;
  #lookedAt = 0;

  constructor(scripts, limits) {
    this.root = Deno.makeTempDirSync({ dir: IN_MEMORY, prefix: "webact-simulation-" });
    this.databasePath = `${this.root}/data/.webact/webact.db`;
    this.limits = limits;
    this.model = new Model(this.clock, scripts, limits, (name) => this.#read(name));
    files.mkdir(`${this.root}/scripts`);
    files.writeTextFile(this.pathOf(LISTER), LISTER_TEXT, { mode: 0o755 });
    for (const script of this.model.scripts) this.write(script);
  }

  [Symbol.dispose]() {
    this.life?.die();
    this.life?.release();
    hooks.life = undefined;
    files.remove(this.root, { recursive: true });
  }

  pathOf(name) {
    return `${this.root}/scripts/${name}`;
  }

  textOf({ header }) {
    return textOf(header, (index) => this.model.scripts[index].name);
  }

  write(script) {
    files.writeTextFile(this.pathOf(script.name), this.textOf(script), { mode: 0o755 });
  }

  guarded(check) {
    try {
      check();
    } catch (error) {
      this.failure ??= error;
    }
  }

  /** Shows the model the runs that a commit may have changed. */
  observe(database) {
    this.commits++;
    this.eventAt = this.clock.elapsed();
    const open = JSON.stringify([
      ...this.model.unfinished().map(({ id }) => id),
      ...this.model.choices.open,
      ...this.model.parts.open().map(({ record }) => record.id),
    ]);
    const rows = database.all(
      `SELECT id, record FROM runs WHERE id > ?
       UNION ALL SELECT id, record FROM runs WHERE id IN (SELECT value FROM json_each(?)) ORDER BY id`,
      ...[this.#lastId, open],
    );
    this.#lastId = Math.max(this.#lastId, rows.at(-1)?.id ?? 0);
    this.guarded(() => this.model.committed(rows.map(recordOf)));
    if (!this.life.looks.size) return;
    const sql =
      "SELECT id, target, payload FROM outbox WHERE runId = 0 AND id > ? AND payload NOT NULL";
    const messages = database.all(sql, this.lastMessage).map(({ id, target, payload }) => {
      const body = JSON.parse(payload);
      this.lastMessage = id;
      return { target, attention: (body.report ?? body).attention };
    });
    if (messages.length > 0) this.guarded(() => this.model.announced(messages));
  }

  /** Does something to the server. It gives undefined if the server dies of it. */
  async call(work) {
    const { life } = this;
    let result;
    Promise.try(() => work(this.engine)).then(
      (value) => result = value,
      (error) => life.noteError(error),
    );
    await setImmediate();
    return life.dead ? undefined : result;
  }

  /** Lets time pass, with a server that is started again whenever it dies. */
  async wait(milliseconds) {
    const end = this.clock.elapsed() + milliseconds;
    do {
      await setImmediate();
      if (this.failure) throw this.failure;
      if (this.life.dead) await this.#afterCrash();
    } while (this.#fireNext(Math.max(end, this.clock.elapsed())));
  }

  /** Lets the server do what is due at once, after which the rules must hold. */
  async rest() {
    await this.wait(0);
    if (this.clock.elapsed() - this.#lookedAt >= 5 * MINUTE) {
      this.#lookedAt = this.clock.elapsed();
      await this.call(() => this.life.looks.forEach((look) => look()));
      await this.wait(0);
    }
    this.model.checkAtRest(this.engine, {
      hasRestarted: this.#lifeAtRest !== this.life,
      isQuiet: this.clock.elapsed() - this.eventAt >= 600,
    });
    this.#lifeAtRest = this.life;
  }

  async start() {
    const life = this.life = hooks.life = new Life(this);
    this.eventAt = this.clock.elapsed();
    this.model.serverStarts(this.boots);
    this.engine = await this.call(() => openEngine(this.#settings(), SILENT, life.standIns));
    if (this.failure) throw this.failure;
    this.model.lookAtNames((name) => this.#exists(this.pathOf(name)));
    if (this.engine) await this.call((engine) => engine.start());
  }

  /** Without `grace` it is killed. */
  async stop(grace) {
    const { life, engine, clock } = this;
    if (grace !== undefined && !life.dead) {
      let isOver = false;
      const graceOver = new Promise((resolve) => life.standIns.clock.after(grace, resolve));
      this.model.serverStops();
      void this.call(() => engine.shutDown(graceOver).then(() => isOver = true));
      const end = clock.elapsed() + grace + 20 * SECOND;
      do await setImmediate(); while (!isOver && !life.dead && this.#fireNext(end));
      if (!isOver && !life.dead) throw new Error("The server does not stop");
      if (!life.dead) this.model.compare(this.storedRuns());
      if (!life.dead) await this.call(() => engine.close());
    }
    this.model.serverStops();
    life.die();
    await setImmediate();
    life.release();
    this.model.serverIsGone();
  }

  /** Time without a server. */
  pass(milliseconds) {
    const end = this.clock.elapsed() + milliseconds;
    while (this.clock.fireNext(end));
  }

  storedRuns() {
    return this.engine.database.all("SELECT id, record FROM runs").map(recordOf);
  }

  #fireNext(end) {
    try {
      return this.clock.fireNext(end);
    } catch (error) {
      this.life.noteError(error);
      return true;
    }
  }

  async #afterCrash() {
    while (this.life.dead) {
      const { down, again } = this.crash;
      this.crash = again === undefined ? undefined : { before: again, down };
      await this.stop();
      this.pass(down);
      this.diskIsFull = false;
      await this.start();
    }
  }

  reload() {
    return this.call((engine) => engine.reload(this.#settings()));
  }

  #read(name) {
    const path = [this.pathOf(name), `${this.root}/away/${name}`].find((path) =>
      this.#exists(path)
    );
    return path && Deno.readTextFileSync(path);
  }

  #exists(path) {
    try {
      return Deno.statSync(path).isFile;
    } catch {
      return false;
    }
  }

  #settings() {
    const { running, queued, keepRuns } = this.limits;
    return {
      appName: "Webact",
      scriptDir: `${this.root}/scripts`,
      dataDir: `${this.root}/data`,
      tmpDir: `${this.root}/tmp`,
      inheritPath: false,
      extraPath: ["/bin"],
      env: {},
      // The steps tell the engine of their edits, as the watcher would.
      monitorScripts: false,
      timeZone: "UTC",
      gitEnabled: false,
      limits: { running, queued, output: 1 << 20 },
      history: { keepRuns, keepFailures: 1, maxSize: 1 << 30, keepAudit: 400 * DAY },
      broker: {},
      fleet: { workers: WORKERS.map((name) => ({ name, labels: ["pool"] })) },
      secretValues: new Set(),
      secrets: new Map(),
      callers: {
        names: [...this.model.approvals.accounts],
        accounts: new Set(this.model.approvals.accounts),
      },
      notify: {
        channels: new Map([["ops", { kind: "json" }], ["watch", { kind: "json" }]]),
        onError: ["ops"],
        attention: ["watch"],
      },
    };
  }
}

function recordOf({ id, record }) {
  return { ...JSON.parse(record), id };
}
