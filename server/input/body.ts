import { Buffer } from "node:buffer";
import { Failure } from "../../engine/errors.ts";
import { formatSize } from "../../engine/units.ts";
import type { RequestContext } from "../context.ts";
import { mediaTypeIn } from "./header-parameters.ts";

export interface Limit {
  bytes: number;
  /** Named in the error, so that the reader knows what to raise. */
  name: string;
}

/**
 * The body's chunks, refused as soon as they, or the announced length, pass the limit.
 * Hono's bodyLimit holds a chunked body in memory, which an upload must not be.
 */
export function bodyOf(
  c: RequestContext,
  limit: Limit,
  onChunk?: (chunk: Uint8Array) => void,
): AsyncIterable<Uint8Array> {
  const announced = Number(c.req.header("content-length") ?? 0);
  if (announced > limit.bytes) throw tooLarge(limit);
  return (async function* () {
    let size = 0;
    try {
      for await (const chunk of c.req.raw.body ?? []) {
        size += chunk.length;
        if (size > limit.bytes) throw tooLarge(limit);
        onChunk?.(chunk);
        yield chunk;
      }
    } catch (error) {
      throw error instanceof Failure ? error : brokenOff();
    }
    if (size < announced) throw brokenOff();
  })();
}

export async function readWhole(chunks: AsyncIterable<Uint8Array>, limit: Limit): Promise<Buffer> {
  const held: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > limit.bytes) throw tooLarge(limit);
    held.push(chunk);
  }
  return Buffer.concat(held);
}

export function mediaTypeOf(c: RequestContext): string {
  return mediaTypeIn(c.req.header("content-type"));
}

export function tooLarge({ bytes, name }: Limit): Failure {
  return new Failure("too-large", `The request is larger than ${formatSize(bytes)} (${name})`);
}

function brokenOff(): Failure {
  return new Failure("bad-request", "The request's body broke off before its end");
}
