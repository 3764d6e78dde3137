import type { Readable } from "node:stream";
import { causeOf, Failure } from "../../engine/errors.ts";

export interface Part {
  name: string;
  filename: string | undefined;
  contentType: string;
  content: AsyncIterable<Uint8Array>;
}

/**
 * Hands each part to `consume`, in order and one at a time, which must read it to its end.
 * When this settles, no `consume` is still at work. `Request.formData()` would hold the parts
 * in memory, and drops those with an empty name.
 */
export async function readMultipart(
  body: AsyncIterable<Uint8Array>,
  contentType: string,
  maxParts: number,
  consume: (part: Part) => Promise<void>,
): Promise<void> {
  const { Busboy } = await import("@fastify/busboy");
  let parser: InstanceType<typeof Busboy>;
  try {
    parser = new Busboy({
      headers: { "content-type": contentType },
      // As files, fields too stay bytes.
      isPartAFile: () => true,
      preservePath: true,
      limits: { parts: maxParts },
    });
  } catch (error) {
    throw malformed(error);
  }

  const streams: Readable[] = [];
  let consumed = Promise.resolve();
  let failure: unknown;
  let wake = (): void => {};
  const fail = (error: unknown): void => {
    failure ??= error;
    wake();
  };
  const untilCalledOrFailed = (begin: (done: () => void) => void): Promise<void> =>
    new Promise((resolve) => failure ? resolve() : begin(wake = resolve));

  parser.on("error", (error) => fail(malformed(error)));
  parser.on("partsLimit", () => {
    fail(new Failure("too-large", `The request has more than ${maxParts} parts (limits.parts)`));
  });
  parser.on("file", (name: string | undefined, content, filename, _encoding, contentType) => {
    streams.push(content.on("error", (error) => fail(malformed(error))));
    consumed = consumed
      .then(() =>
        failure ? undefined : consume({ name: name ?? "", filename, contentType, content })
      )
      .catch(fail);
  });

  try {
    for await (const chunk of body) {
      await untilCalledOrFailed((done) => parser.write(chunk, () => done()));
      if (failure) break;
    }
    await untilCalledOrFailed((done) => parser.on("finish", done).end());
  } catch (error) {
    fail(error);
  }
  if (failure) { for (const stream of streams) stream.destroy(); }
  await consumed;
  if (failure) throw failure;
}

function malformed(error: unknown): Failure {
  return new Failure("bad-request", `The multipart body is malformed: ${causeOf(error)}`);
}
