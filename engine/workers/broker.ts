import type { NatsConnection } from "@nats-io/transport-node";
import { sleep } from "../base/clock.ts";
import { Emitter } from "../base/emitter.ts";
import { causeOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { dial, TIMEOUT_MILLISECONDS } from "./dial.ts";
import { MAX_CHUNK_BYTES } from "./protocol.ts";
import { discard, isLarge } from "./seal.ts";
import type { BrokerSettings } from "./settings.ts";
import { withoutRepeats } from "./warnings.ts";

type CallListener = (
  worker: string,
  call: Uint8Array,
  answer: (bytes?: Uint8Array) => void,
) => void;

const RETRY_MILLISECONDS = 1000;

/** The connection to NATS, which is made, and made again, for as long as it takes. It carries only sealed bytes. */
export class Broker {
  /** A new connection, which has no subscriptions yet. The client keeps those when it reconnects. */
  readonly openings = new Emitter<NatsConnection>();
  /** `connected` has changed. */
  readonly changes = new Emitter<void>();
  /** The name of the stream of orders, unless an admin has made one. */
  readonly ownStream: string;
  readonly #warn: Log["warn"];
  #connection: NatsConnection | undefined;
  #connected = false;
  #closed = false;

  constructor(private readonly settings: BrokerSettings, private readonly log: Log) {
    this.ownStream = `${settings.prefix}-orders`;
    this.#warn = withoutRepeats(log.warn);
  }

  get connected(): boolean {
    return this.#connected;
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Throws while there is none. */
  get connection(): NatsConnection {
    if (this.#connection && this.#connected) return this.#connection;
    throw new Error("there is no connection to the broker");
  }

  get isCluster(): boolean {
    return Boolean(this.#connection?.info?.cluster);
  }

  /** Leaves half of a message to its head. */
  get maxChunkBytes(): number {
    const maxPayload = this.#connection?.info?.max_payload ?? Infinity;
    return Math.min(MAX_CHUNK_BYTES, Math.floor(maxPayload / 2));
  }

  subject(kind: "calls" | "orders", worker: string): string {
    return `${this.settings.prefix}.${kind}.${worker}`;
  }

  async open(): Promise<void> {
    while (!this.#closed) {
      try {
        const connection = this.#connection = await dial(this.settings);
        if (this.#closed) return await connection.close();
        this.openings.emit(connection);
        this.#noteConnected(true);
        await this.#watch(connection);
      } catch (error) {
        this.#warn("Cannot connect to the broker; trying on", { cause: causeOf(error) });
      }
      await sleep(RETRY_MILLISECONDS);
    }
  }

  /** Uses `bytes` up. Fails as soon as the connection is lost, so that the next try can go to another node. */
  call(worker: string, bytes: Uint8Array): Promise<Uint8Array> {
    const { promise, resolve, reject } = Promise.withResolvers<Uint8Array>();
    const answer = this.connection.request(this.subject("calls", worker), bytes, {
      timeout: TIMEOUT_MILLISECONDS,
    });
    const stop = this.changes.listen(() => reject(new Error("the connection was lost")));
    answer.then(({ data }) => {
      discard(bytes);
      resolve(data);
    }, reject).finally(stop);
    return promise;
  }

  /** The server's side of `call`. To be called before `open`. */
  serve(onCall: CallListener): void {
    this.openings.listen((connection) =>
      connection.subscribe(this.subject("calls", "*"), {
        callback: (error, message) => {
          if (error) {
            return this.#warn("The broker refuses the workers' calls", { cause: causeOf(error) });
          }
          const { subject, reply } = message;
          // The caller chooses where the answer goes, and could have us write to any subject.
          if (!reply?.startsWith("_INBOX.")) return;
          const worker = subject.slice(subject.lastIndexOf(".") + 1);
          onCall(worker, message.data, (bytes) => {
            if (connection.isClosed()) return;
            connection.publish(reply, bytes);
            if (bytes && isLarge(bytes)) connection.flush().then(() => discard(bytes), () => {});
          });
        },
      })
    );
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#connection?.close();
  }

  #noteConnected(connected: boolean): void {
    if (connected) this.log.info("Connected to the broker");
    else if (this.#connected && !this.#closed) this.log.warn("Lost the connection to the broker");
    this.#connected = connected;
    this.changes.emit();
  }

  /** Returns when the client has given the connection up. */
  async #watch(connection: NatsConnection): Promise<void> {
    for await (const status of connection.status()) {
      if (status.type === "reconnect" || status.type === "disconnect") {
        this.#noteConnected(status.type === "reconnect");
      }
      if (status.type === "error") {
        this.#warn("The broker reports an error", { cause: causeOf(status.error) });
      }
    }
    this.#noteConnected(false);
  }
}
