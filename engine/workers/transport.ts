import { Buffer } from "node:buffer";
import { connect as connectTls, type ConnectionOptions, type TLSSocket } from "node:tls";
import {
  type NatsConnection,
  NatsConnectionImpl,
  type NodeConnectionOptions,
  setTransportFactory,
} from "@nats-io/transport-node";
import { nodeResolveHost, NodeTransport } from "@nats-io/transport-node/lib/node_transport.js";
import { release } from "../base/files.ts";

/**
 * The client's own transport and parser drop several copies of each large message, and V8 lets
 * 150 MB of them pile up. This one frees what it has sent, and gives each message memory of its
 * own, which the receiver can free.
 */
class FrugalTransport extends NodeTransport {
  override send(frame: Uint8Array): void {
    // A failed write shows as a failed read, or a missed ping.
    this._send(frame).then(() => release(frame), () => {});
  }

  override async *iterate(): AsyncIterableIterator<Uint8Array> {
    const splitter = new MessageSplitter();
    for await (const frame of super.iterate()) {
      const messages = splitter.push(frame);
      release(frame);
      yield* messages;
    }
  }

  override startTLS(): Promise<TLSSocket> {
    return this.#shakeHands({ socket: this.socket });
  }

  override tlsFirst({ hostname, port }: { hostname: string; port: number }): Promise<TLSSocket> {
    return this.#shakeHands({ host: hostname, port });
  }

  /**
   * The client's own leaves the socket without a listener for a moment after the handshake, which
   * is just when a broker refuses the client's certificate.
   */
  #shakeHands(target: ConnectionOptions): Promise<TLSSocket> {
    const { promise, resolve, reject } = Promise.withResolvers<TLSSocket>();
    const own = this.options.tls as ConnectionOptions | undefined;
    const socket = connectTls(
      { ...target, servername: this.tlsName, ...own, rejectUnauthorized: true },
      () => socket.authorized ? resolve(socket) : socket.destroy(socket.authorizationError),
    );
    socket.setNoDelay(true);
    socket.on("error", reject).on("close", () => reject(new Error("the broker hung up")));
    return promise;
  }
}

export function connect(options: NodeConnectionOptions): Promise<NatsConnection> {
  setTransportFactory({ factory: () => new FrugalTransport(), dnsResolveFn: nodeResolveHost });
  return NatsConnectionImpl.connect(options);
}

const LINE_FEED = 10;
const CRLF_BYTES = 2;

/** Cuts what a broker sends into its lines, each with the payload that it announces. */
export class MessageSplitter {
  #line = "";
  #message: Uint8Array | undefined;
  #filled = 0;

  /** Returns copies of those that `frame` completes. */
  push(frame: Uint8Array): Uint8Array[] {
    const bytes = Buffer.from(frame.buffer, frame.byteOffset, frame.length);
    const whole: Uint8Array[] = [];
    for (let at = 0; at < bytes.length;) {
      if (!this.#message) {
        const end = bytes.indexOf(LINE_FEED, at) + 1;
        this.#line += bytes.toString("latin1", at, end || bytes.length);
        if (end === 0) break;
        at = end;
        const size = /^H?MSG\s.*\s(\d+)\r\n$/is.exec(this.#line)?.[1];
        const message = Buffer.alloc(this.#line.length + (size ? Number(size) + CRLF_BYTES : 0));
        this.#filled = message.write(this.#line, "latin1");
        this.#message = new Uint8Array(message.buffer);
        this.#line = "";
      }
      const part = frame.subarray(at, at + this.#message.length - this.#filled);
      this.#message.set(part, this.#filled);
      this.#filled += part.length;
      at += part.length;
      if (this.#filled < this.#message.length) break;
      whole.push(this.#message);
      this.#message = undefined;
    }
    return whole;
  }
}
