import { sleep } from "../../base/clock.ts";
import { causeOf } from "../../base/errors.ts";
import type { Outcome } from "../../execution/outcome.ts";
import { noteStart } from "../../runs/attempt.ts";
import type { RunContext } from "../../runs/context.ts";
import type { Dispatcher } from "../../runs/dispatcher.ts";
import type { Job } from "../../runs/job.ts";
import type { Script } from "../../scripts/script.ts";
import type { Broker } from "../broker.ts";
import {
  type Answer,
  type Call,
  type CallOf,
  GIVEN_UP,
  type Order,
  type Packet,
  type Rename,
} from "../protocol.ts";
import { discard } from "../seal.ts";
import type { Member } from "./member.ts";
import type { Offers } from "./offers.ts";
import type { OrderStream } from "./order-stream.ts";
import { pack } from "./packing.ts";
import { RemoteRun } from "./remote-run.ts";
import { requirements } from "./requirements.ts";
import type { Roster } from "./roster.ts";
import { Shares } from "./shares.ts";
import { UntoldRenames } from "./untold-renames.ts";

const LARGE_FLEET = 100;
const BATCH_MILLISECONDS = 100;

interface Parts {
  broker: Pick<Broker, "maxChunkBytes">;
  roster: Roster;
  offers: Offers;
  dispatcher: Dispatcher;
  stream: Pick<OrderStream, "otherName">;
  order(member: Member, order: Order): void;
  onArrival(member: Member): void;
}

/** Does what a worker's calls ask for: takes its reports, grants its claims, and takes its runs in. */
export class CallHandler {
  readonly #shares = new Shares();
  #batch: Promise<void> | undefined;

  constructor(private readonly parts: Parts, private readonly context: RunContext) {}

  async handle(member: Member, call: Call, bytes: Uint8Array): Promise<Packet<Answer>> {
    const { recorder } = this.context;
    if (call.kind === "heartbeat") return { head: await this.#heartbeat(member, call) };
    if (call.kind === "late-output") {
      const run = recorder.find(call.run);
      if (run?.worker === member.entry.name) recorder.noteLateOutput(run);
      return { head: {} };
    }
    if (call.kind === "claim" && !member.runs.has(call.ticket)) {
      this.parts.offers.noteClaim(member);
      const renames = this.#renamesFor(member, call.renamed);
      if (renames) return { head: { renames } };
      this.#grant(member, call);
    }
    const run = member.runs.get(call.ticket);
    if (!run) return { head: {} };
    if (call.kind === "claim" || call.kind === "read") {
      if (run.isOver) return { head: {} };
      const { maxChunkBytes } = this.parts.broker;
      const length = Math.min(call.length, maxChunkBytes);
      const { head, bytes } = call.kind === "read"
        ? run.read(call.position, length)
        : run.grant(length, maxChunkBytes);
      return { head: { ...head, window: this.#shares.after(member, bytes?.length ?? 0) }, bytes };
    }
    const window = this.#shares.after(member, bytes.length);
    const head = call.kind === "output" ? run.addOutput(call, bytes) : run.finish(call, bytes);
    discard(bytes);
    if (!run.isOver) return { head: { ...head, window } };
    await run.job.done;
    return {
      head: member.runs.has(call.ticket) ? { refusal: "it cannot record the run yet" } : {},
    };
  }

  /** From now on, calls with this ticket are about this job. */
  follow(member: Member, job: Job, ticket: string): Promise<Outcome> {
    const run = new RemoteRun(job, ticket, this.context);
    member.runs.set(ticket, run);
    job.stopSignal.addEventListener("abort", () => {
      if (run.isOver) return;
      job.pending.remote = { ticket, stop: job.stopSignal.reason };
      this.context.recorder.update(job.run);
      for (const order of run.orders) this.parts.order(member, order);
    });
    return run.outcome;
  }

  async #heartbeat(member: Member, report: CallOf<"heartbeat">): Promise<Answer> {
    const { claimed, granted, leaving, abilities = [], found, renamed } = member.report = report;
    member.abilities = abilities;
    if (leaving) member.presence.leave();
    const held = new Set([...claimed, ...granted]);
    for (const [ticket, run] of member.runs) {
      if (held.has(ticket)) continue;
      const reason = `The worker ${member.entry.name} no longer knows the run`;
      run.end({ state: "interrupted", reason });
    }
    const orders = granted.flatMap((ticket): Order[] =>
      member.runs.get(ticket)?.orders ?? [{ kind: "stop", ticket, outcome: GIVEN_UP }]
    );
    if (this.parts.offers.repeatsFor(member)) orders.push({ kind: "claim" });
    if (member.presence.takeArrival()) this.parts.onArrival(member);
    const isIdle = !member.inquiries.after(found) && orders.length === 0 && !leaving;
    if (isIdle && this.parts.roster.members.size >= LARGE_FLEET) await this.#nextBatch();
    const inquiry = member.inquiries.after(undefined);
    return {
      orders,
      inquiry,
      stream: this.parts.stream.otherName,
      renames: this.#renamesFor(member, renamed),
    };
  }

  /** Answers that leave together take one write, and the next heartbeats then come together too. */
  #nextBatch(): Promise<void> {
    return this.#batch ??= sleep(BATCH_MILLISECONDS).then(() => this.#batch = undefined);
  }

  #renamesFor({ entry }: Member, confirmed: string[] | undefined): Rename[] | undefined {
    const renames = confirmed &&
      new UntoldRenames(this.context.database, entry.name).after(confirmed);
    return renames?.length ? renames : undefined;
  }

  #grant(member: Member, { ticket, renamed, abilities = [] }: CallOf<"claim">): void {
    const { dispatcher, offers } = this.parts;
    member.abilities = abilities;
    if (member.hasSlot) {
      const requiredFor = requirements(dispatcher);
      const begin = (job: Job, script: Script): Promise<Outcome> => {
        if (!renamed) {
          new UntoldRenames(this.context.database, member.entry.name).forgo(script.name);
        }
        return this.#begin(member, job, script, ticket);
      };
      dispatcher.startRemote(member.labels, begin, (job) => member.serves(requiredFor(job)));
    }
    offers.make();
  }

  /** Throws, leaving the run queued, if the database does not take the grant. */
  #begin(member: Member, job: Job, script: Script, ticket: string): Promise<Outcome> {
    const { run, pending } = job;
    const worker = member.entry.name;
    try {
      const variables = { ...noteStart(job, script), WEBACT_WORKER: worker };
      pack(job, script, { variables, outputLimit: this.context.output.limit });
    } catch (error) {
      return Promise.resolve({
        state: "failed",
        reason: `Cannot send ${script.name} to a worker: ${causeOf(error)}`,
      });
    }
    this.context.recorder.start(run, { worker, pending: { ...pending, remote: { ticket } } });
    run.pending = Object.assign(pending, run.pending);
    this.parts.roster.moveToEnd(member);
    return this.follow(member, job, ticket);
  }
}
