import { Buffer } from "node:buffer";
import { dirname, join } from "node:path";
import { readSlice } from "../base/files.ts";

export interface SizedFile {
  path: string;
  size: number;
}

/** Files end to end, so that they can travel in chunks and go on from any position. */
export class FileSequence {
  readonly size: number;

  constructor(private readonly files: readonly SizedFile[]) {
    this.size = files.reduce((sum, { size }) => sum + size, 0);
  }

  /** Of files that are named by their place in the list. */
  static numbered(directory: string, files: readonly { size: number }[]): FileSequence {
    return new FileSequence(
      files.map(({ size }, place) => ({ path: join(directory, String(place)), size })),
    );
  }

  read(position: number, length: number): Uint8Array {
    const slices = this.#spans(position, length).map(({ path, start, length }) =>
      readExactly(path, start, length)
    );
    return slices.length === 1 && slices[0] ? slices[0] : Buffer.concat(slices);
  }

  /** Makes the files, empty, for `write` to fill in order. */
  create(): void {
    for (const { path } of this.files) {
      Deno.mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      Deno.writeFileSync(path, new Uint8Array());
    }
  }

  write(position: number, bytes: Uint8Array): void {
    let done = 0;
    for (const { path, length } of this.#spans(position, bytes.length)) {
      Deno.writeFileSync(path, bytes.subarray(done, done += length), { append: true });
    }
  }

  #spans(position: number, length: number): { path: string; start: number; length: number }[] {
    let offset = 0;
    return this.files.flatMap(({ path, size }) => {
      const start = Math.max(0, position - offset);
      const end = Math.min(size, position + length - offset);
      offset += size;
      return end > start ? { path, start, length: end - start } : [];
    });
  }
}

export function readExactly(path: string, start: number, length: number): Uint8Array {
  const bytes = length > 0 ? readSlice(path, start, length) : new Uint8Array();
  if (bytes.length < length) throw new Error(`${path} has been cut short`);
  return bytes;
}
