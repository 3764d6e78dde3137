import { jetstream, type JetStreamManager, RetentionPolicy } from "@nats-io/jetstream";
import { causeOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import type { Broker } from "../broker.ts";
import { HOUR_NANOSECONDS, JetStreamFaults, managerOf } from "../jetstream.ts";

/** By which a stream is known as one that a server made. */
const LIMITS = {
  retention: RetentionPolicy.Workqueue,
  max_age: HOUR_NANOSECONDS,
  max_msgs_per_subject: 1000,
  max_bytes: 16 * 1024 * 1024,
};
/** The fewest that outlive a node. */
const REPLICAS = 3;
const RETRY_MILLISECONDS = 5000;

/** The JetStream stream that holds orders until their workers take them. */
export class OrderStream {
  /** Where that is not the usual one. */
  otherName: string | undefined;
  readonly #faults: JetStreamFaults;
  #isThere = false;
  #preparing: Promise<void> | undefined;
  #retry: ReturnType<typeof setTimeout> | undefined;
  #replicaFault: string | undefined;

  constructor(private readonly broker: Broker, private readonly log: Log) {
    this.#faults = new JetStreamFaults(broker, log);
    broker.changes.listen(() => void this.#prepare());
  }

  /** Never rejects: the answer to the worker's next heartbeat repeats an order that is lost. */
  async publish(worker: string, bytes: Uint8Array): Promise<void> {
    const publish = async (): Promise<void> => {
      await jetstream(this.broker.connection).publish(this.broker.subject("orders", worker), bytes);
      this.#faults.clear();
    };
    await publish().catch(async () => {
      await this.#prepare();
      // Else its cause has been logged, and the publisher's would only hide that.
      if (this.#isThere) await publish().catch((error: unknown) => this.#faults.note(error));
    });
  }

  /** Goes on trying until the stream is as it should be. */
  #prepare(): Promise<void> {
    if (!this.broker.connected) return Promise.resolve();
    return this.#preparing ??= (async () => {
      clearTimeout(this.#retry);
      this.#isThere = false;
      let isDone = false;
      try {
        const manager = await managerOf(this.broker);
        const name = await this.#findOrAdd(manager);
        this.#isThere = true;
        this.otherName = name === this.broker.ownStream ? undefined : name;
        isDone = !this.broker.isCluster || !!this.otherName || await this.#replicate(manager);
      } catch (error) {
        this.#faults.note(error);
      }
      if (!isDone) this.#retry = setTimeout(() => this.#prepare(), RETRY_MILLISECONDS);
      this.#preparing = undefined;
    })();
  }

  async #findOrAdd({ streams }: JetStreamManager): Promise<string> {
    const { ownStream: name, isCluster } = this.broker;
    const subject = this.broker.subject("orders", "*");
    const add = (num_replicas: number): Promise<unknown> =>
      streams.add({ name, subjects: [subject], ...LIMITS, num_replicas });
    try {
      // A cluster that has a node down, or only two, takes no more than one.
      await (isCluster ? add(REPLICAS).catch(() => add(1)) : add(1));
      return name;
    } catch (error) {
      return await streams.find(subject).catch(() => Promise.reject(error));
    }
  }

  /** Leaves an admin's stream as it is. Returns whether nothing is left to do. */
  async #replicate({ streams }: JetStreamManager): Promise<boolean> {
    try {
      const { config } = await streams.info(this.broker.ownStream);
      const isOurs = Object.entries(LIMITS).every(([key, value]) =>
        config[key as keyof typeof LIMITS] === value
      );
      if (isOurs && config.num_replicas < REPLICAS) {
        await streams.update(config.name, { ...config, num_replicas: REPLICAS });
      }
      return true;
    } catch (error) {
      const cause = causeOf(error);
      if (cause !== this.#replicaFault) {
        this.log.warn(`Cannot give the stream of orders ${REPLICAS} replicas yet`, { cause });
      }
      this.#replicaFault = cause;
      return false;
    }
  }
}
