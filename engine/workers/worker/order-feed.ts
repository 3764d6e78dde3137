import { AckPolicy, type ConsumerInfo } from "@nats-io/jetstream";
import { sleep } from "../../base/clock.ts";
import { causeOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import type { Broker } from "../broker.ts";
import { HOUR_NANOSECONDS, JetStreamFaults, managerOf } from "../jetstream.ts";
import { nonceOf } from "../seal.ts";

const BATCH = 1000;
const ROUND_MILLISECONDS = 5000;
const RETRY_MILLISECONDS = 250;
/** A server that is starting has made the stream by then. */
const PATIENCE_MILLISECONDS = 2000;

/** Takes a worker's sealed orders from the broker. */
export class OrderFeed {
  /** As the server names it, if an admin has made it. */
  stream: string | undefined;
  readonly #faults: JetStreamFaults;
  /** The nonces of the latest, since in a cluster each comes twice. */
  readonly #seen = new Set<string>();
  #consumer: ConsumerInfo | undefined;
  #toldBatch = BATCH;

  constructor(
    private readonly broker: Broker,
    private readonly worker: string,
    private readonly onOrder: (sealed: Uint8Array) => void,
    private readonly log: Log,
  ) {
    this.#faults = new JetStreamFaults(broker, log);
  }

  /** To be called before the broker is opened. Resolves once that is closed. */
  async run(): Promise<void> {
    const { broker } = this;
    broker.openings.listen((connection) => {
      if (!broker.isCluster) return;
      // A stream takes many seconds to get over the loss of its leader, and a subscription none.
      connection.subscribe(broker.subject("orders", this.worker), {
        callback: (error, message) => error ? undefined : this.#take(message.data),
      });
    });
    let failingSince: number | undefined;
    while (!broker.closed) {
      try {
        await this.#fetch();
        failingSince = undefined;
      } catch (error) {
        this.#consumer = undefined;
        failingSince = broker.connected ? failingSince ?? performance.now() : undefined;
        const isLasting = performance.now() - (failingSince ?? Infinity) > PATIENCE_MILLISECONDS;
        if (isLasting) this.#faults.note(error);
        await sleep(isLasting ? 4 * RETRY_MILLISECONDS : RETRY_MILLISECONDS);
      }
    }
  }

  /** One round, which ends early when the connection is lost. */
  async #fetch(): Promise<void> {
    const manager = await managerOf(this.broker);
    const info = this.#consumer ??= await this.#addConsumer();
    const { max_batch: batch, max_expires: nanoseconds } = info.config;
    const messages = await manager.jetstream().consumers.getConsumerFromInfo(info).fetch({
      max_messages: Math.min(BATCH, batch || BATCH),
      expires: Math.min(ROUND_MILLISECONDS, (nanoseconds || Infinity) / 1e6),
      bind: true,
    });
    // A broker may come back without the consumer.
    const stop = this.broker.changes.listen(() => {
      this.#consumer = undefined;
      messages.stop();
    });
    try {
      for await (const message of messages) {
        message.ack();
        this.#take(message.data);
      }
    } finally {
      stop();
    }
    if (this.#consumer) this.#faults.clear();
  }

  async #addConsumer(): Promise<ConsumerInfo> {
    const { broker, worker, stream = broker.ownStream } = this;
    const { consumers } = await managerOf(broker);
    const info = await consumers.add(stream, {
      durable_name: worker,
      filter_subject: broker.subject("orders", worker),
      ack_policy: AckPolicy.Explicit,
      inactive_threshold: HOUR_NANOSECONDS,
    }).catch((error: unknown) => {
      // An admin has made it, with other settings.
      if (!/already (exists|in use)|can not be updated/.test(causeOf(error))) throw error;
      return consumers.info(stream, worker).catch(() => Promise.reject(error));
    });
    const batch = Math.min(BATCH, info.config.max_batch || BATCH);
    if (batch !== this.#toldBatch) {
      this.log.info("Taking fewer orders at once, as the broker asks", {
        max_request_batch: batch,
      });
    }
    this.#toldBatch = batch;
    return info;
  }

  #take(sealed: Uint8Array): void {
    const nonce = nonceOf(sealed).join();
    if (this.#seen.has(nonce)) return;
    if (this.#seen.size >= BATCH) this.#seen.clear();
    this.#seen.add(nonce);
    this.onOrder(sealed);
  }
}
