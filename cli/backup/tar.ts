// All that knows the archive library and gzip.
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip, createGzip } from "node:zlib";
import { extract, type Header, pack } from "tar-stream";
import { writeAll } from "../../engine/base/files.ts";

export type { Header };
export type Content = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
export interface Entry {
  header: Partial<Header> & Pick<Header, "name">;
  /** Exactly `header.size` bytes. */
  content?: Content;
}

export const CHUNK_BYTES = 64 * 1024;
/** A header has this for any higher one. */
export const MAX_UID = 0o777777;

/** If `entries` throws, the gzip stream stays unfinished, so that nobody takes it for whole. */
export async function writeArchive(
  entries: Iterable<Entry>,
  file: Pick<Deno.FsFile, "write">,
): Promise<void> {
  const tar = pack();
  async function feed(): Promise<void> {
    for (const { header, content } of entries) {
      const done = Promise.withResolvers<unknown>();
      const sink = tar.entry(header, done.resolve).on("error", done.resolve);
      for await (const chunk of content ?? []) {
        if (sink.destroying) break;
        if (sink.write(chunk)) continue;
        await new Promise<void>((resume) => {
          const onReady = (): void => {
            sink.off("drain", onReady).off("close", onReady);
            resume();
          };
          sink.on("drain", onReady).on("close", onReady);
        });
      }
      if (content) sink.end(undefined);
      if (await done.promise) return;
    }
    tar.finalize();
  }
  feed().catch((error: Error) => tar.destroy(error));
  await pipeline(
    inLargeChunks(tar as AsyncIterable<Uint8Array>),
    createGzip({ chunkSize: CHUNK_BYTES }),
    async (chunks: AsyncIterable<Uint8Array>) => {
      for await (const chunk of chunks) await writeAll(file, chunk);
    },
  );
}

/** Each call of gzip goes to another thread, and most entries are tiny. */
async function* inLargeChunks(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let [batch, filled] = [new Uint8Array(CHUNK_BYTES), 0];
  for await (const chunk of chunks) {
    if (filled > 0 && filled + chunk.length > CHUNK_BYTES) {
      yield batch.subarray(0, filled);
      [batch, filled] = [new Uint8Array(CHUNK_BYTES), 0];
    }
    if (chunk.length >= CHUNK_BYTES) yield chunk;
    else {
      batch.set(chunk, filled);
      filled += chunk.length;
    }
  }
  yield batch.subarray(0, filled);
}

/** The archive could not be read, as opposed to what `visit` has thrown. */
export class Unreadable extends Error {}

/** From the file's start. Resolves only once gzip's checksum has been found right. */
export async function readArchive(
  file: Deno.FsFile,
  visit: (header: Header, content: AsyncIterable<Uint8Array>) => Promise<void>,
): Promise<void> {
  const tar = extract();
  let fault: Error | undefined;
  tar.on("error", (error) => fault ??= error);
  async function feed(chunks: AsyncIterable<Uint8Array>): Promise<void> {
    let resume = (): void => {};
    tar.on("drain", () => resume()).on("close", () => resume());
    for await (const chunk of chunks) {
      if (tar.destroying) return;
      if (!tar.write(chunk)) await new Promise<void>((resolve) => resume = resolve);
    }
    tar.end(undefined);
  }
  file.seekSync(0, Deno.SeekMode.Start);
  const source = Readable.from(chunksOf(file), { objectMode: false });
  const fed = pipeline(source, createGunzip({ chunkSize: CHUNK_BYTES }), feed)
    .catch((error: Error) => {
      if (!tar.destroying) tar.destroy(fault = error);
    });
  try {
    for await (const entry of tar) {
      await visit(entry.header, entry as AsyncIterable<Uint8Array>);
      entry.resume();
    }
    await fed;
  } catch (error) {
    if (error !== fault) throw error;
  }
  if (fault) throw new Unreadable(fault.message);
}

function* chunksOf(file: Deno.FsFile): Generator<Uint8Array> {
  for (;;) {
    const chunk = new Uint8Array(CHUNK_BYTES);
    const count = file.readSync(chunk);
    if (!count) return;
    yield chunk.subarray(0, count);
  }
}
