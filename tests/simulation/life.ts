import { SendError } from "../../engine/notify/send-error.ts";
import { SECOND } from "./clock.ts";
import { FleetStandIn } from "./fleet.ts";
import { LISTER } from "./scripts.ts";

/** One server, from its start to its stop or death, and the stand-ins that it is given. */
export class Life {
  dead = false;
  /** Files and databases, which the kernel would close. */
  opened = new Set();
  /** What the server does every few seconds. That would take all the time, so it follows long steps only. */
  looks = new Set();

  constructor(site) {
    this.site = site;
    const { clock } = site;
    const never = () => {};
    this.standIns = {
      clock: {
        now: () => clock.now(),
        elapsed: () => clock.elapsed(),
        after: (wait, callback) => this.dead ? never : clock.after(wait, callback, this),
        at: (instant, callback) => this.dead ? never : clock.at(instant, callback, this),
        every: (_, callback) => {
          this.looks.add(callback);
          return () => this.looks.delete(callback);
        },
      },
      bootIdentity: () => String(site.boots),
      runProcess: (plan) => this.#runProcess(plan),
      stopTree: ({ marker }) => Promise.resolve(site.processes.get(marker)?.exit(143)),
      openFleet: (_broker, _settings, ...parts) => new FleetStandIn(this, ...parts),
      send: (notification) => this.#send(notification),
    };
  }

  /** Counts towards a crash, and throws if this is it. */
  #mayDie() {
    const { crash } = this.site;
    if (!this.dead && crash && crash.before-- === 0) this.die();
    if (this.dead) throw new Error("The server is dead");
  }

  die() {
    if (this.dead) return;
    this.dead = true;
    const { timers } = this.site.clock;
    for (const timer of timers) if (timer.owner === this) timers.delete(timer);
  }

  release() {
    for (const resource of this.opened) {
      try {
        resource.close();
      } catch {
        // The server had closed it.
      }
    }
  }

  beforeCommit() {
    this.#mayDie();
    if (this.site.diskIsFull) throw new Error("database or disk is full");
  }

  afterCommit(database) {
    this.site.observe(database);
  }

  beforeFileChange(call) {
    if (this.dead || (call === "rename" && this.site.isRenaming)) this.#mayDie();
  }

  noteError(error) {
    if (!this.dead) this.site.failure ??= error;
  }

  #runProcess({ marker, environment, stop, onOutput }) {
    this.#mayDie();
    const { clock, processes, model } = this.site;
    if (environment.WEBACT_SCRIPT === LISTER) {
      const list = model.choices.listed();
      onOutput("stdout", new TextEncoder().encode(list));
      return Promise.resolve({ code: list ? 0 : 1, signal: null, stopped: false, runningTime: 0 });
    }
    const id = Number(environment.WEBACT_RUN_ID);
    const { lasts, code, prints, ignoresTerm } = model.named(environment.WEBACT_SCRIPT).behaviour;
    const { promise, resolve } = Promise.withResolvers();
    const began = clock.elapsed();
    const process = {
      id,
      cancelTimer: lasts < Infinity ? clock.after(lasts, () => process.exit(code)) : () => {},
      hang: () => stop.aborted || process.cancelTimer(),
      exit: (code) => {
        if (!processes.delete(marker)) return;
        process.cancelTimer();
        model.processEnded(id, code);
        const runningTime = clock.elapsed() - began;
        if (!this.dead) resolve({ code, signal: null, stopped: stop.aborted, runningTime });
      },
    };
    stop.addEventListener("abort", () => {
      if (this.dead) return;
      process.cancelTimer();
      process.cancelTimer = clock.after(ignoresTerm ? 5 * SECOND : 0, () => process.exit(143));
    });
    this.site.guarded(() => model.processStarted(id, environment, prints));
    processes.set(marker, process);
    if (prints) onOutput("stdout", new TextEncoder().encode(`output of ${id}`));
    return promise;
  }

  #send({ target, payload }) {
    if (this.dead) return new Promise(() => {});
    const body = JSON.parse(payload);
    const isRefused = this.site.refusals-- > 0;
    this.site.guarded(() => this.site.model.received(body.report ?? body, target, isRefused));
    return isRefused ? Promise.reject(new SendError("503", true)) : Promise.resolve();
  }
}
