import { Buffer } from "node:buffer";
import { createCipheriv, createDecipheriv, hkdfSync } from "node:crypto";
import { release } from "../base/files.ts";
import type { Packet } from "./protocol.ts";
import type { WorkerIdentity } from "./settings.ts";

/** What a message is. An answer's is the nonce of the call that it answers, so it fits no other. */
type Purpose = "call" | "order" | Uint8Array;
type Bytes = Uint8Array<ArrayBuffer>;

const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const LENGTH_BYTES = 4;
/** Web Crypto is four times as quick for each byte, but hands each message to another thread. */
const LARGE_BYTES = 8 * 1024;
const CIPHER = "aes-256-gcm";

/** AES-256-GCM between the server and one worker. */
export class Seal {
  readonly #key: Bytes;
  #webKey: Promise<CryptoKey> | undefined;

  constructor({ name, secret }: WorkerIdentity, prefix: string) {
    const [source, info] = [Buffer.from(secret), Buffer.from(`${prefix} ${name}`)];
    this.#key = new Uint8Array(hkdfSync("sha256", source, "webact worker", info, 32));
  }

  /** Uses `bytes` up. */
  async close(
    purpose: Purpose,
    { head, bytes = new Uint8Array() }: Packet<unknown>,
  ): Promise<Uint8Array> {
    const json = Buffer.from(JSON.stringify(head));
    const plain = Buffer.concat([new Uint8Array(LENGTH_BYTES), json, bytes]);
    plain.writeUint32BE(json.length);
    release(bytes);
    const iv = crypto.getRandomValues(new Uint8Array(NONCE_BYTES));
    const additionalData = bytesOf(purpose);
    if (!isLarge(plain)) {
      const cipher = createCipheriv(CIPHER, this.#key, iv).setAAD(additionalData);
      return Buffer.concat([iv, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
    }
    const sealed = new Uint8Array(
      await crypto.subtle.encrypt(
        { name: "AES-GCM", iv, additionalData },
        await this.#web(),
        plain,
      ),
    );
    release(plain);
    const whole = Buffer.concat([iv, sealed]);
    release(sealed);
    return whole;
  }

  /** Undefined for whatever was not sealed with this secret, for this worker and this purpose. */
  async open(purpose: Purpose, sealed: Uint8Array): Promise<Required<Packet<unknown>> | undefined> {
    if (sealed.length < NONCE_BYTES + LENGTH_BYTES + TAG_BYTES) return undefined;
    const [iv, additionalData] = [nonceOf(sealed), bytesOf(purpose)];
    const body = sealed.subarray(NONCE_BYTES) as Bytes;
    try {
      let plain: Buffer;
      if (!isLarge(body)) {
        const decipher = createDecipheriv(CIPHER, this.#key, iv, { authTagLength: TAG_BYTES });
        decipher.setAAD(additionalData).setAuthTag(body.subarray(-TAG_BYTES));
        plain = Buffer.concat([decipher.update(body.subarray(0, -TAG_BYTES)), decipher.final()]);
      } else {
        const algorithm = { name: "AES-GCM", iv, additionalData };
        plain = Buffer.from(await crypto.subtle.decrypt(algorithm, await this.#web(), body));
      }
      const end = LENGTH_BYTES + plain.readUint32BE();
      return {
        head: JSON.parse(plain.toString("utf8", LENGTH_BYTES, end)),
        bytes: plain.subarray(end),
      };
    } catch {
      return undefined;
    }
  }

  #web(): Promise<CryptoKey> {
    return this.#webKey ??= crypto.subtle.importKey("raw", this.#key, "AES-GCM", false, [
      "encrypt",
      "decrypt",
    ]);
  }
}

/** A copy, which does not keep the message in memory. */
export function nonceOf(sealed: Uint8Array): Bytes {
  return new Uint8Array(sealed.subarray(0, NONCE_BYTES));
}

export function isLarge(bytes: Uint8Array): boolean {
  return bytes.length >= LARGE_BYTES;
}

/** Frees the whole of a message, sealed or opened, that has these bytes. Small ones share memory. */
export function discard(bytes: Uint8Array): void {
  if (isLarge(bytes)) release(new Uint8Array(bytes.buffer));
}

function bytesOf(purpose: Purpose): Bytes {
  return typeof purpose === "string" ? Buffer.from(purpose) : nonceOf(purpose);
}
