import { sleep } from "../../base/clock.ts";
import { Emitter } from "../../base/emitter.ts";
import { causeOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import { Broker } from "../broker.ts";
import {
  type Answer,
  type Call,
  MAX_CHUNK_BYTES,
  type Order,
  type Packet,
  PROTOCOL,
  type Stamp,
} from "../protocol.ts";
import { Seal } from "../seal.ts";
import type { BrokerSettings, WorkerIdentity } from "../settings.ts";
import { withoutRepeats } from "../warnings.ts";
import { OrderFeed } from "./order-feed.ts";

const RETRY_MILLISECONDS = 500;
const MIN_CHUNK_BYTES = 8 * 1024;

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
  #warn: Log["warn"];
  #turn: Promise<unknown> = Promise.resolve();
  #chunkBytes = MAX_CHUNK_BYTES;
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

  /** Shrinks while calls fail, so that a slow line gets a chunk through in time. */
  get chunkBytes(): number {
    return Math.min(this.#chunkBytes, Math.floor(this.#broker.maxPayload / 2));
  }

  open(): void {
    void this.#feed.run();
    void this.#broker.open();
  }

  close(): Promise<void> {
    return this.#broker.close();
  }

  /** Tries until the server has answered. `make` is called for each try, and only what it throws is thrown. */
  async call(make: () => Packet<Call>): Promise<Required<Packet<Answer>>> {
    for (let tries = 1;; tries++) {
      // In turn, so that calls leave in the order of their numbers.
      const sent = this.#turn.then(async () => {
        const { head, bytes } = make();
        this.#stamp.sequence++;
        const sealed = await this.#seal.close("call", { head: { ...head, ...this.#stamp }, bytes });
        return { answer: this.#answerTo(sealed) };
      });
      this.#turn = sent.catch(() => {});
      const answer = await (await sent).answer;
      if (answer && !answer.head.session) return answer;
      // A new worker is given a session twice.
      if (!answer || tries > 3) await sleep(RETRY_MILLISECONDS);
    }
  }

  async #answerTo(sealed: Uint8Array): Promise<Required<Packet<Answer>> | undefined> {
    try {
      const answer = await this.#seal.open(
        sealed,
        await this.#broker.call(this.identity.name, sealed),
      ) as Required<Packet<Answer>> | undefined;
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
      this.#chunkBytes = Math.min(MAX_CHUNK_BYTES, this.#chunkBytes + MIN_CHUNK_BYTES);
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
      this.#chunkBytes = Math.max(MIN_CHUNK_BYTES, this.#chunkBytes >> 1);
      return undefined;
    }
  }
}
