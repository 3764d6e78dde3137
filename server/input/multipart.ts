import { Buffer } from "node:buffer";
import { Failure } from "../../engine/errors.ts";
import { readWhole } from "./body.ts";
import { mediaTypeIn, parameterOf } from "./header-parameters.ts";

export interface Part {
  name: string;
  filename: string | undefined;
  contentType: string;
  charset: string | undefined;
  content: AsyncIterable<Uint8Array>;
}

const PART_HEADERS = { bytes: 16 * 1024, name: "the most for one part's headers" };

/**
 * Hands each part to `consume`, in order and one at a time, which must read it to its end.
 * `Request.formData()` would hold the parts in memory and drop those with an empty name, and the
 * streaming libraries neither tell a part's charset nor take the bare LF of hand-made bodies.
 */
export async function readMultipart(
  body: AsyncIterable<Uint8Array>,
  contentType: string,
  maxParts: number,
  consume: (part: Part) => Promise<void>,
): Promise<void> {
  const boundary = parameterOf(contentType, "boundary");
  if (!boundary || boundary.length > 256) {
    throw malformed("its Content-Type has no usable boundary");
  }
  const scanner = new Scanner(body);
  await skip(scanner.upTo(`\n--${boundary}`));

  for (let count = 1; await scanner.peek(2) !== "--"; count++) {
    if (count > maxParts) {
      throw new Failure("too-large", `The request has more than ${maxParts} parts (limits.parts)`);
    }
    const padding = await scanner.line();
    if (padding.trim() !== "") throw malformed("a part holds the boundary");
    const headers = await readHeaders(scanner);
    const [disposition, type] = [headers.get("content-disposition"), headers.get("content-type")];
    const lineEnd = padding.endsWith("\r") ? "\r\n" : "\n";
    // A part without content may leave out the line end before the boundary.
    const isEmpty = await scanner.peek(boundary.length + 2) === `--${boundary}`;
    await consume({
      name: parameterOf(disposition, "name") ?? "",
      filename: parameterOf(disposition, "filename"),
      contentType: mediaTypeIn(type) || "text/plain",
      charset: parameterOf(type, "charset"),
      content: scanner.upTo(`${isEmpty ? "" : lineEnd}--${boundary}`),
    });
  }
  // Limits and signatures cover what follows the last part too.
  await skip(scanner.chunks);
}

async function readHeaders(scanner: Scanner): Promise<Map<string, string>> {
  let text = "";
  for (let line; (line = (await scanner.line()).trimEnd()) !== "";) {
    text += /^[ \t]/.test(line) ? line : `\n${line}`;
    if (text.length > PART_HEADERS.bytes) throw malformed("a part's headers are over 16 KiB");
  }
  return new Map(
    text.split("\n").slice(1).map((line) => {
      const [, name, value = ""] = /^([\w-]+):(.*)$/s.exec(line) ?? [];
      if (name === undefined) throw malformed("a part's header has no name");
      return [name.toLowerCase(), value];
    }),
  );
}

/** Cuts a stream at delimiters, holding back only what may be the start of one. */
class Scanner {
  readonly chunks: AsyncGenerator<Uint8Array>;
  /** Starts with a line end, so that a boundary on the first line is found like any other. */
  #held: Buffer = Buffer.from("\n");

  constructor(body: AsyncIterable<Uint8Array>) {
    this.chunks = (async function* () {
      yield* body;
    })();
  }

  /** The bytes before the next `text`, which is taken too. */
  async *upTo(text: string): AsyncGenerator<Uint8Array> {
    const delimiter = Buffer.from(text);
    for (;; await this.#readMore()) {
      const held = this.#held;
      const found = held.indexOf(delimiter);
      const end = found >= 0 ? found : startOfPartial(held, delimiter);
      this.#held = held.subarray(found >= 0 ? end + delimiter.length : end);
      if (end > 0) yield held.subarray(0, end);
      if (found >= 0) return;
    }
  }

  async line(): Promise<string> {
    return (await readWhole(this.upTo("\n"), PART_HEADERS)).toString("latin1");
  }

  async peek(length: number): Promise<string> {
    while (this.#held.length < length) await this.#readMore();
    return this.#held.toString("latin1", 0, length);
  }

  async #readMore(): Promise<void> {
    const { done, value } = await this.chunks.next();
    if (done) throw malformed("it ends before its closing boundary");
    this.#held = this.#held.length > 0
      ? Buffer.concat([this.#held, value])
      : Buffer.from(value.buffer, value.byteOffset, value.length);
  }
}

/** Where `bytes` end in the beginning of `delimiter`, or their length. */
function startOfPartial(bytes: Buffer, delimiter: Buffer): number {
  for (let at = Math.max(0, bytes.length - delimiter.length + 1); at < bytes.length; at++) {
    const rest = bytes.length - at;
    if (bytes[at] === delimiter[0] && bytes.subarray(at).equals(delimiter.subarray(0, rest))) {
      return at;
    }
  }
  return bytes.length;
}

async function skip(chunks: AsyncIterable<Uint8Array>): Promise<void> {
  for await (const _ of chunks);
}

function malformed(cause: string): Failure {
  return new Failure("bad-request", `The multipart body is malformed: ${cause}`);
}
