import { Emitter } from "../../base/emitter.ts";
import { causeOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import { Broker } from "../broker.ts";
import {
  type Answer,
  type Call,
  type Order,
  type Packet,
  PROTOCOL,
  type Stamp,
} from "../protocol.ts";
import { discard, nonceOf, Seal } from "../seal.ts";
import type { BrokerSettings, WorkerIdentity } from "../settings.ts";
import { withoutRepeats } from "../warnings.ts";
import { OrderFeed } from "./order-feed.ts";
import { Window } from "./window.ts";

export const RETRY_MILLISECONDS = 500;

export type Reply = Required<Packet<Answer>>;

/** A worker's line to its server. */
export class Link {
  /** Those that come through the stream, and those that answers carry. */
  readonly orders = new Emitter<Order>();
  /** The server has begun anew, and may have forgotten how far each run had come. */
  readonly sessions = new Emitter<void>();
  readonly #broker: Broker;
  readonly #seal: Seal;
  readonly #feed: OrderFeed;
  readonly #stamp: Stamp;
  readonly #window = new Window();
  #warn: Log["warn"];
  #lastSend: Promise<unknown> = Promise.resolve();
  #isHeard = false;

  constructor(
    settings: BrokerSettings,
    private readonly identity: WorkerIdentity,
    own: Pick<Stamp, "version" | "instance" | "lock">,
    private readonly log: Log,
  ) {
    this.#broker = new Broker(settings, log);
    this.#seal = new Seal(identity, settings.prefix);
    this.#feed = new OrderFeed(this.#broker, identity.name, async (sealed) => {
      const order = await this.#seal.open("order", sealed);
      if (order) this.orders.emit(order.head as Order);
    }, log);
    this.#stamp = {
      ...own,
      protocol: PROTOCOL,
      boot: crypto.randomUUID(),
      session: "",
      sequence: 0,
    };
    this.#warn = withoutRepeats(log.warn);
  }

  get chunkBytes(): number {
    return Math.min(this.#window.chunkBytes, this.#broker.maxChunkBytes);
  }

  /** For another chunk. A transfer with none under way need not ask. */
  get hasRoom(): boolean {
    return this.#window.hasRoom;
  }

  open(): void {
    // An order may have been lost with the connection, and a heartbeat's answer repeats it.
    this.#broker.changes.listen(() => {
      if (this.#broker.connected && this.#stamp.session) this.orders.emit({ kind: "beat" });
    });
    void this.#feed.run();
    void this.#broker.open();
  }

  close(): Promise<void> {
    return this.#broker.close();
  }

  /** Tries until the server has answered. `make` is called for each try, and only what it throws is thrown. */
  async call(make: () => Packet<Call>): Promise<Reply> {
    const never = new AbortController().signal;
    for (let tries = 1;; tries++) {
      const reply = await this.#send(make());
      if (reply && !reply.head.session) return reply;
      // A new worker is given a session twice.
      if (!reply || tries > 3) await this.#broker.changes.next(never, RETRY_MILLISECONDS);
    }
  }

  /** One try. Undefined if it may have had no effect. Never rejects. */
  async attempt(packet: Packet<Call>): Promise<Reply | undefined> {
    const reply = await this.#send(packet);
    return reply?.head.session ? undefined : reply;
  }

  async #send({ head, bytes }: Packet<Call>): Promise<Reply | undefined> {
    const size = head.kind === "read" ? head.length : bytes?.length ?? 0;
    const giveBack = size > 0 || head.kind === "claim" ? this.#window.take(size) : undefined;
    this.#stamp.sequence++;
    const stamped = { head: { ...head, ...this.#stamp }, bytes };
    // One at a time, so that calls leave in the order of their numbers.
    const sent = Promise.all([this.#seal.close("call", stamped), this.#lastSend]).then((
      [sealed],
    ) => ({
      reply: this.#read(
        nonceOf(sealed),
        Promise.try(() => this.#broker.call(this.identity.name, sealed)),
      ),
    }));
    this.#lastSend = sent.then(() => {});
    const reply = await (await sent).reply;
    giveBack?.(reply?.head);
    return reply;
  }

  async #read(nonce: Uint8Array, arriving: Promise<Uint8Array>): Promise<Reply | undefined> {
    try {
      const sealed = await arriving;
      const answer = await this.#seal.open(nonce, sealed) as Reply | undefined;
      discard(sealed);
      if (!answer) throw new Error("it has no worker of this name and secret");
      const { session, refusal, isSecond, orders = [] } = answer.head;
      if (isSecond) this.#stamp.wasSecond = true;
      if (refusal) throw new Error(refusal);
      if (session) {
        this.#stamp.session = session;
        this.sessions.emit();
      } else if (!this.#isHeard) {
        this.log.info("Connected to the server");
        this.#isHeard = true;
        this.#stamp.wasSecond = undefined;
        this.#warn = withoutRepeats(this.log.warn);
      }
      if (answer.head.stream) this.#feed.stream = answer.head.stream;
      for (const order of orders) this.orders.emit(order);
      return answer;
    } catch (error) {
      const cause = causeOf(error).replace(
        /^no responders.*/,
        "no server listens on this broker and prefix",
      );
      if (this.#broker.connected) this.#warn("Cannot work for the server; trying on", { cause });
      this.#isHeard = false;
      return undefined;
    }
  }
}
