import { createHash } from "node:crypto";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import {
  discardTree,
  linkOrCopy,
  release,
  removeIfPresent,
  removeTree,
  statOf,
  writeAll,
} from "../base/files.ts";
import { sha256 } from "../base/sha256.ts";
import { relocate } from "./relocate.ts";

export interface ArgumentFile {
  path: string;
  size: number;
}

const MAX_FILE_NAME = 255;
/** Up to this size, a file operation is quicker done at once than handed to a thread. */
const SMALL_BYTES = 64 * 1024;

/**
 * What a run is given: argument files in a directory of their own, and parameter variables.
 * It may hold passwords, so it is kept in files that go with the run, never in the database.
 */
export class RunInput {
  args: string[] = [];
  variables: Record<string, string> = {};
  /** Values that become `***` in the output. */
  masked: string[] = [];
  readonly directory: string;
  readonly #taken = new Set<string>();
  #files = 0;
  #bytes = 0;
  #hasSpares = false;

  constructor(root: string, readonly id: string = crypto.randomUUID()) {
    this.directory = `${root}/${id}`;
  }

  /** The input that `save` left for a later server. Throws if it is not there. */
  static load(root: string, id: string): RunInput {
    const input = new RunInput(root, id);
    const { args, variables, masked = [] } = JSON.parse(
      Deno.readTextFileSync(`${input.directory}.json`),
    );
    input.#hasSpares = true;
    input.#bytes = Infinity;
    return Object.assign(input, { args, variables, masked });
  }

  /** Writes a file named by its content's hash and `name`. The caller decides if it is an argument. */
  writeFile(name: string, content: Uint8Array): ArgumentFile {
    const path = this.#place(sha256(content), name);
    Deno.writeFileSync(path, content);
    this.#bytes += content.length;
    return { path, size: content.length };
  }

  /** The same for content of any size, which is never held whole. It uses the chunks up. */
  async streamFile(name: string, content: AsyncIterable<Uint8Array>): Promise<ArgumentFile> {
    const hash = createHash("sha256");
    const partial = join(this.directory, `partial-${crypto.randomUUID()}`);
    const held: Uint8Array[] = [];
    let size = 0;
    let file: Deno.FsFile | undefined;
    try {
      for await (const chunk of content) {
        held.push(chunk);
        size += chunk.length;
        if (size <= SMALL_BYTES) continue;
        if (!file) Deno.mkdirSync(this.directory, { recursive: true });
        this.#bytes = Infinity;
        file ??= await Deno.open(partial, { createNew: true, write: true });
        for (const bytes of held.splice(0)) {
          hash.update(bytes);
          await writeAll(file, bytes);
          release(bytes);
        }
      }
    } finally {
      file?.close();
    }
    if (!file) return this.writeFile(name, Buffer.concat(held));
    const path = this.#place(hash.digest("hex"), name);
    await Deno.rename(partial, path);
    return { path, size };
  }

  /** Gives a file a second name, made safe, in a directory of its own. Without `source` it is empty. */
  link(source: string | undefined, filename: string): string {
    const directory = join(this.directory, `named-${this.#files++}`);
    const path = join(directory, safeName(filename));
    Deno.mkdirSync(directory, { recursive: true });
    this.#bytes = Infinity;
    if (source === undefined) Deno.writeFileSync(path, new Uint8Array());
    else linkOrCopy(source, path);
    return path;
  }

  /** Lets the input outlive this server, for a run that does not start at once. */
  save(): void {
    this.#hasSpares = true;
    const { args, variables, masked } = this;
    Deno.writeTextFileSync(`${this.directory}.json`, JSON.stringify({ args, variables, masked }));
  }

  /** Takes on all that another has, in files of its own. */
  async copyFrom(other: RunInput): Promise<void> {
    this.#bytes = Infinity;
    if (statOf(other.directory)) await copyTree(other.directory, this.directory);
    Object.assign(this, relocate(other, other.directory, this.directory), { masked: other.masked });
  }

  /** Copies the files aside, since a script may move or change them before it fails. */
  async preserve(): Promise<void> {
    this.save();
    if (!statOf(this.directory)) return;
    await copyTree(this.directory, `${this.directory}.partial`);
    await Deno.rename(`${this.directory}.partial`, `${this.directory}.original`);
  }

  /** Leaves the files as they are if they could not be preserved. */
  async restore(): Promise<void> {
    if (!statOf(`${this.directory}.original`)) return;
    await removeTree(this.directory);
    await copyTree(`${this.directory}.original`, this.directory);
  }

  async remove(): Promise<void> {
    if (this.#hasSpares) {
      removeIfPresent(`${this.directory}.json`);
      await discardTree(`${this.directory}.partial`);
      await discardTree(`${this.directory}.original`);
    }
    try {
      if (this.#bytes <= SMALL_BYTES) return removeIfPresent(this.directory);
    } catch {
      // The script changed permissions, or there are no descriptors.
    }
    await discardTree(this.directory);
  }

  #place(hash: string, name: string): string {
    const suffix = name && `-${Buffer.from(name).toString("base64").replaceAll("/", "_")}`;
    const fileName = hash.length + suffix.length <= MAX_FILE_NAME ? hash + suffix : hash;
    // Identical parts still get a file each, so that moving one leaves the other.
    const twin = this.#taken.has(fileName);
    const directory = twin ? `${this.directory}/${this.#files}` : this.directory;
    if (twin || this.#taken.size === 0) Deno.mkdirSync(directory, { recursive: true });
    this.#taken.add(fileName);
    this.#files++;
    return `${directory}/${fileName}`;
  }
}

/** Only the last part of a path, of harmless characters, and short enough with its extension. */
function safeName(filename: string): string {
  const name = filename.replace(/^.*[/\\]/s, "").normalize("NFC")
    .replace(/[^\p{L}\p{M}\p{N} ._+,=@()-]/gu, "_");
  const characters = [...name.slice(-MAX_FILE_NAME)];
  while (Buffer.byteLength(characters.join("")) > MAX_FILE_NAME) characters.shift();
  return characters.join("").trim().replace(/^[-.]/, "_") || "upload";
}

async function copyTree(from: string, to: string): Promise<void> {
  await Deno.mkdir(to, { recursive: true });
  for await (const { name, isDirectory } of Deno.readDir(from)) {
    await (isDirectory ? copyTree : Deno.copyFile)(join(from, name), join(to, name));
  }
}
