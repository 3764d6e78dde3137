import { Buffer } from "node:buffer";
import { release } from "../base/files.ts";
import type { Packet } from "./protocol.ts";
import type { WorkerIdentity } from "./settings.ts";

/** What a message is. An answer's is the sealed call that it answers, so it fits no other. */
type Purpose = "call" | "order" | Uint8Array;

export const NONCE_BYTES = 12;
const LENGTH_BYTES = 4;

/** AES-256-GCM between the server and one worker. */
export class Seal {
  readonly #key: Promise<CryptoKey>;

  constructor({ name, secret }: WorkerIdentity, prefix: string) {
    const derivation = {
      name: "HKDF",
      hash: "SHA-256",
      salt: Buffer.from("webact worker"),
      info: Buffer.from(`${prefix} ${name}`),
    };
    this.#key = crypto.subtle.importKey("raw", Buffer.from(secret), "HKDF", false, ["deriveKey"])
      .then((source) =>
        crypto.subtle.deriveKey(derivation, source, { name: "AES-GCM", length: 256 }, false, [
          "encrypt",
          "decrypt",
        ])
      );
  }

  /** Uses `bytes` up. */
  async close(
    purpose: Purpose,
    { head, bytes = new Uint8Array() }: Packet<unknown>,
  ): Promise<Uint8Array> {
    const json = Buffer.from(JSON.stringify(head));
    const plain = Buffer.concat([Buffer.alloc(LENGTH_BYTES), json, bytes]);
    plain.writeUint32BE(json.length);
    const nonce = crypto.getRandomValues(new Uint8Array(NONCE_BYTES));
    const sealed = await crypto.subtle.encrypt(cipher(purpose, nonce), await this.#key, plain);
    const whole = Buffer.concat([nonce, new Uint8Array(sealed)]);
    for (const used of [bytes, plain, new Uint8Array(sealed)]) release(used);
    return whole;
  }

  /** Undefined for whatever was not sealed with this secret, for this worker and this purpose. */
  async open(purpose: Purpose, sealed: Uint8Array): Promise<Required<Packet<unknown>> | undefined> {
    try {
      const body = sealed.subarray(NONCE_BYTES) as Uint8Array<ArrayBuffer>;
      const plain = Buffer.from(
        await crypto.subtle.decrypt(cipher(purpose, sealed), await this.#key, body),
      );
      const end = LENGTH_BYTES + plain.readUint32BE();
      return {
        head: JSON.parse(plain.toString("utf8", LENGTH_BYTES, end)),
        bytes: plain.subarray(end),
      };
    } catch {
      return undefined;
    }
  }
}

function cipher(purpose: Purpose, startsWithNonce: Uint8Array): AesGcmParams {
  const nonceOf = (bytes: Uint8Array): Uint8Array<ArrayBuffer> =>
    Uint8Array.from(bytes.subarray(0, NONCE_BYTES));
  const additionalData = typeof purpose === "string" ? Buffer.from(purpose) : nonceOf(purpose);
  return { name: "AES-GCM", iv: nonceOf(startsWithNonce), additionalData };
}
