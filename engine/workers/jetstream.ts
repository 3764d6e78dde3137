import { type JetStreamManager, jetstreamManager } from "@nats-io/jetstream";
import { causeOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Broker } from "./broker.ts";

export const HOUR_NANOSECONDS = 3600e9;

/** Asks nothing that a worker's permissions leave out. */
export function managerOf(broker: Broker): Promise<JetStreamManager> {
  return jetstreamManager(broker.connection, { checkAPI: false });
}

/** Logs each cause of JetStream's failing once, until it has worked again. */
export class JetStreamFaults {
  readonly #said = new Set<string>();

  constructor(private readonly broker: Broker, private readonly log: Log) {}

  note(error: unknown): void {
    const cause = causeOf(error);
    if (!this.broker.connected || this.#said.has(cause)) return;
    this.#said.add(cause);
    const advice = /^jetstream (is )?not enabled$/i.test(cause) ? "; nats-server needs -js" : "";
    this.log.warn(`Cannot use JetStream, so starts and cancels may be slow${advice}`, { cause });
  }

  clear(): void {
    if (this.#said.size > 0) this.log.info("JetStream works again");
    this.#said.clear();
  }
}
