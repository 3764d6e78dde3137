import { Buffer } from "node:buffer";
import { FileSequence } from "../file-sequence.ts";
import { filesOf, type Manifest } from "../manifest.ts";
import type { Call, Grant, Packet } from "../protocol.ts";
import { discard } from "../seal.ts";
import type { Link, Reply } from "./link.ts";
import type { Spool } from "./spool.ts";

/** Fetches a run's input into its spool. `first` is the start of that, from the claim's answer. */
export async function download(
  link: Link,
  { ticket, inputDirectory }: Spool,
  { manifestBytes }: Grant,
  first: Uint8Array,
  stop: AbortSignal,
): Promise<Manifest> {
  const start = [first];
  for await (const chunk of chunksOf(link, ticket, first.length, manifestBytes, stop)) {
    start.push(chunk);
  }
  const bytes = Buffer.concat(start);
  const manifest: Manifest = JSON.parse(bytes.toString("utf8", 0, manifestBytes));

  const files = new FileSequence(filesOf(manifest, inputDirectory));
  files.create();
  files.write(0, bytes.subarray(manifestBytes));
  let position = bytes.length - manifestBytes;
  for await (
    const chunk of chunksOf(link, ticket, bytes.length, manifestBytes + files.size, stop)
  ) {
    files.write(position, chunk);
    position += chunk.length;
    discard(chunk);
  }
  return manifest;
}

/** In order, with as many asked for ahead as the link's window allows. */
async function* chunksOf(
  link: Link,
  ticket: string,
  from: number,
  end: number,
  stop: AbortSignal,
): AsyncGenerator<Uint8Array> {
  let most = Infinity;
  const lengthAt = (position: number): number => Math.min(link.chunkBytes, most, end - position);
  const read = (position: number, length: number): Packet<Call> => {
    stop.throwIfAborted();
    return { head: { kind: "read", ticket, position, length } };
  };
  const underWay: { length: number; reply: Promise<Reply | undefined> }[] = [];
  for (let position = from, asked = from; position < end;) {
    while (asked < end && (underWay.length === 0 || link.hasRoom)) {
      const length = lengthAt(asked);
      underWay.push({ length, reply: link.attempt(read(asked, length)) });
      asked += length;
    }
    const next = underWay.shift();
    const reply = await next?.reply;
    const { head, bytes } = reply ?? await link.call(() => read(position, lengthAt(position)));
    if (!head.grant) throw new Error("the server has withdrawn it");
    position += bytes.length;
    if (!reply || bytes.length !== next?.length) {
      // An older server gives less at a time.
      if (reply) most = bytes.length;
      underWay.length = 0;
      asked = position;
    }
    yield bytes;
  }
}
