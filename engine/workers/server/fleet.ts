import { Emitter } from "../../base/emitter.ts";
import type { Outcome } from "../../execution/outcome.ts";
import { withNotes } from "../../execution/reason.ts";
import type { Place } from "../../needs/need.ts";
import { isFinished, type Run } from "../../run.ts";
import type { RunContext } from "../../runs/context.ts";
import type { Dispatcher } from "../../runs/dispatcher.ts";
import { type Job, workerRemoved } from "../../runs/job.ts";
import { Broker } from "../broker.ts";
import type { Order } from "../protocol.ts";
import type { BrokerSettings, FleetSettings, WorkerEntry } from "../settings.ts";
import { Absences, type Stranded } from "./absences.ts";
import { Attendance } from "./attendance.ts";
import { CallHandler } from "./call-handler.ts";
import { answerCalls } from "./calls.ts";
import { Member } from "./member.ts";
import { Offers } from "./offers.ts";
import { OrderStream } from "./order-stream.ts";
import type { RemoteRun } from "./remote-run.ts";
import { Roster } from "./roster.ts";

export interface WorkerStatus {
  name: string;
  labels: string[];
  online: boolean;
  running: number;
  slots: number;
  /** Why it takes no runs. */
  fault: string | null;
  version: string | null;
  lastSeen: string | null;
}

const LOOK_MILLISECONDS = 500;

/** The server's workers. Wires the parts that tell them of waiting runs, and grant the starts. */
export class Fleet {
  /** A worker has come online, or has started anew. */
  readonly arrivals = new Emitter<Place>();
  readonly attendance: Attendance;
  readonly #roster = new Roster();
  readonly #broker: Broker;
  readonly #orders: OrderStream;
  readonly #absences: Absences;
  readonly #offers: Offers;
  readonly #handler: CallHandler;
  readonly #scriptDir: string;
  #timer: ReturnType<typeof setInterval> | undefined;

  constructor(
    private readonly brokerSettings: BrokerSettings,
    private settings: FleetSettings,
    private readonly dispatcher: Dispatcher,
    private readonly context: RunContext,
  ) {
    const roster = this.#roster;
    this.#scriptDir = settings.scriptDir;
    this.#broker = new Broker(brokerSettings, context.log);
    this.#orders = new OrderStream(this.#broker, context.log);
    this.#absences = new Absences(roster, this.#broker, dispatcher, context.recorder);
    this.attendance = new Attendance(roster.members, this.#broker, context.clock);
    this.#offers = new Offers(
      roster,
      dispatcher,
      (member) => this.#order(member, { kind: "claim" }),
      () => this.#absences.reviewWaiting(this.settings),
    );
    this.#handler = new CallHandler({
      roster,
      dispatcher,
      offers: this.#offers,
      broker: this.#broker,
      stream: this.#orders,
      order: (member, order) => this.#order(member, order),
      onArrival: ({ place }) => this.arrivals.emit(place),
    }, context);
    this.reload(settings);
    dispatcher.dispatches.listen(() => this.#offers.make());
    this.#broker.changes.listen(() => this.connected && this.#offers.makeAgain());
    // A worker keeps a run until the database has its outcome.
    context.recorder.changes.listen((run) => {
      const ticket = isFinished(run) && this.#remoteRunOf(run)?.ticket;
      if (ticket) roster.members.get(run.worker ?? "")?.runs.delete(ticket);
    });
  }

  get connected(): boolean {
    return this.#broker.connected;
  }

  start(version: string): void {
    const { members } = this.#roster;
    answerCalls(
      this.#broker,
      members,
      (...call) => this.#handler.handle(...call),
      () => ({ version, connectedFor: this.attendance.connectedFor }),
      this.context.log,
    );
    void this.#broker.open();
    this.#timer = setInterval(() => {
      this.attendance.note();
      for (const { inquiries } of members.values()) inquiries.dropIfHopeless();
      this.#absences.review(this.settings);
      this.dispatcher.dispatch();
    }, LOOK_MILLISECONDS);
  }

  /** Takes on a run that an earlier server granted, if its worker is still ours. */
  resume(job: Job): Promise<Outcome> | undefined {
    const { worker = "", pending } = job.run;
    const member = this.#roster.members.get(worker);
    return member && pending?.remote && this.#handler.follow(member, job, pending.remote.ticket);
  }

  reload(settings: FleetSettings): void {
    this.settings = settings;
    const former = [...this.#roster.members];
    this.#roster.replace(settings.workers.map((entry) => this.#memberFor(entry)));
    for (const [name, member] of former) {
      if (this.#roster.members.has(name)) continue;
      member.presence.leave();
      member.inquiries.dropIfHopeless();
      const outcome = workerRemoved(name);
      for (const run of member.runs.values()) {
        run.job.stop(outcome);
        run.end(outcome);
      }
    }
  }

  /**
   * Ends a run that is being stopped, without waiting for its worker, which stops it when it next
   * calls. Does nothing to any other run. Resolves once the run has ended.
   */
  async endNow(run: Run): Promise<void> {
    const remote = this.#remoteRunOf(run);
    if (!remote?.job.stopSignal.aborted) return;
    const note = `Not confirmed by the worker ${run.worker}, where it may still be running`;
    remote.end(withNotes(remote.job.stopSignal.reason, note));
    await remote.job.done;
  }

  isSilent(worker: string): boolean {
    return !(this.connected && this.#roster.members.get(worker)?.online);
  }

  /** The workers with that name or label. */
  placesFor(label: string): readonly Place[] {
    return this.#roster.placesFor(label);
  }

  stranded(): Stranded[] {
    return this.#absences.stranded();
  }

  /** In the config's order. */
  list(): WorkerStatus[] {
    return [...this.#roster.members.values()].map((
      { entry: { name, labels }, online, runs, slots, report, presence: { version, lastSeen } },
    ) => ({
      name,
      labels,
      online: online && this.connected,
      running: runs.size,
      slots,
      fault: report?.fault ?? null,
      version,
      lastSeen: lastSeen === null ? null : new Date(lastSeen).toISOString(),
    }));
  }

  /** Runs go on without us, and the next server hears of them. */
  async stop(): Promise<void> {
    clearInterval(this.#timer);
    this.#offers.stop();
    this.#roster.replace([]);
    await this.#broker.close();
  }

  #memberFor(entry: WorkerEntry): Member {
    const known = this.#roster.members.get(entry.name);
    known?.configure(entry);
    const nudge = (): void => this.#order(member, { kind: "beat" });
    const member = known ?? new Member(entry, this.brokerSettings.prefix, this.#scriptDir, nudge);
    return member;
  }

  #remoteRunOf({ id, worker }: Run): RemoteRun | undefined {
    return this.#roster.members.get(worker ?? "")?.runs.values().find(({ job }) =>
      job.run.id === id
    );
  }

  #order({ seal, entry }: Member, order: Order): void {
    void seal.close("order", { head: order }).then((sealed) =>
      this.#orders.publish(entry.name, sealed)
    );
  }
}
