import { noteStart } from "../../engine/runs/attempt.ts";
import { onlyWorker, workerOf } from "../../engine/workers/settings.ts";
import { MINUTE, SECOND } from "./clock.ts";
import { WORKERS } from "./scripts.ts";

/** Stands in for the workers and the broker. Their processes and outcomes outlive a server. */
export class FleetStandIn {
  arrivals = { listen() {} };
  attendance = { brokerAwayFor: 0, workers: [] };
  connected = true;
  #resumed = new Set();
  #givingUp = new WeakSet();

  constructor(life, dispatcher, context) {
    Object.assign(this, { life, site: life.site, dispatcher, context });
    dispatcher.dispatches.listen(() => queueMicrotask(() => this.#claim()));
  }

  start() {
    for (const process of [...this.site.processes.values()]) {
      if (process.isRemote && !this.#resumed.has(process.id)) process.exit(143);
    }
  }

  resume(job) {
    this.#resumed.add(job.run.id);
    return this.#follow(job);
  }

  list = () => [];
  placesFor = () => [];
  stranded = () => [];
  reload() {}
  stop() {}

  #claim() {
    const { dispatcher, context: { clock }, site } = this;
    if (this.life.dead) return;
    try {
      for (const worker of WORKERS.filter((name) => !site.offline.has(name))) {
        let granted;
        do {
          granted = undefined;
          const begin = (job, script) => granted = this.#begin(job, script, worker);
          dispatcher.startRemote(new Set([onlyWorker(worker)]), begin);
        } while (granted);
      }
    } catch (error) {
      if (!site.diskIsFull) this.life.noteError(error);
      clock.after(SECOND, () => this.#claim());
    }
    for (const [label, jobs] of dispatcher.selector.waitingForWorkers()) {
      for (const job of site.offline.has(workerOf(label)) ? jobs : []) this.#giveUpLater(job);
    }
  }

  #giveUpLater(job) {
    if (this.#givingUp.has(job)) return;
    this.#givingUp.add(job);
    this.context.clock.after(MINUTE, () => {
      if (job.run.state !== "queued") return;
      this.dispatcher.stop(job, { state: "failed", reason: "The worker was offline" });
    });
  }

  #begin(job, script, worker) {
    const { run, pending } = job;
    const { clock, model, processes, outcomes } = this.site;
    const environment = noteStart(job, script);
    this.context.recorder.start(run, { worker, pending: { ...pending, remote: { ticket: "" } } });
    run.pending = Object.assign(pending, run.pending);
    const { id } = run;
    const { lasts, code } = model.named(run.script).behaviour;
    const { promise, resolve } = Promise.withResolvers();
    const process = {
      id,
      isRemote: true,
      cancelTimer: lasts < Infinity
        ? clock.after(lasts, () => process.exit(worker === "second" ? code : 0))
        : () => {},
      hang: () => process.cancelTimer(),
      exit(code, outcome = { state: code === 0 ? "succeeded" : "failed", returnCode: code }) {
        if (!processes.delete(id)) return;
        process.cancelTimer();
        model.parts.processEnded(id, outcome.state);
        resolve(outcome);
      },
    };
    this.site.guarded(() => model.parts.processStarted(id, environment));
    processes.set(id, process);
    outcomes.set(id, promise);
    return this.#follow(job);
  }

  #follow({ run, stopSignal }) {
    const { processes, outcomes } = this.site;
    const stop = () => this.life.dead || processes.get(run.id)?.exit(143, stopSignal.reason);
    if (stopSignal.aborted) stop();
    stopSignal.addEventListener("abort", stop);
    return outcomes.get(run.id).then((outcome) => this.life.dead ? new Promise(() => {}) : outcome);
  }
}
