import { Buffer } from "node:buffer";
import { dirname } from "node:path";
import { quote } from "../../engine/base/text.ts";
import { MIGRATIONS } from "../../engine/migrations.ts";
import {
  DATABASE,
  FORMAT,
  LAST_RUN_ID,
  MANIFEST,
  Manifest,
  PRIVATE,
  PROGRESS_FILE,
} from "./format.ts";
import { type Content, type Header, readArchive, Unreadable } from "./tar.ts";

const FOREIGN = "it is not a backup that webact backup wrote";
const NEWER = "a newer Webact wrote it; upgrade to restore it";
const MAX_MANIFEST_BYTES = 64 * 1024;
const ROOTS = ["scripts", "data"];

/**
 * Throws unless the archive is a whole backup. `visit` gets only entries of `scripts` and `data`
 * that lie in a directory of the archive, and so never behind a link.
 */
export async function readBackup(
  file: Deno.FsFile,
  visit: (header: Header, content: Content) => void | Promise<void>,
): Promise<Manifest> {
  let manifest: Manifest | undefined;
  const missing = new Set([...ROOTS, DATABASE, PROGRESS_FILE, LAST_RUN_ID]);
  const kinds = new Map<string, "directory" | "symlink">();
  const isPlaced = (name: string): boolean =>
    kinds.get(dirname(name)) === "directory" && !/\/\.{0,2}(\/|$)/.test(name) && !kinds.has(name);

  function isSound({ name, type, linkname }: Header): boolean {
    if (ROOTS.includes(name)) return type === "directory" && !kinds.has(name);
    if (!isPlaced(name) || name.startsWith(`${DATABASE}-`)) return false;
    if (missing.has(name)) return type === "file";
    if (type === "symlink") return Boolean(linkname) && !`${name}/`.startsWith(`${PRIVATE}/`);
    return type === "link" ? isPlaced(linkname ?? "") : type === "file" || type === "directory";
  }

  try {
    await readArchive(file, async (header, content) => {
      if (!manifest) return void (manifest = await manifestIn(header, content));
      const { type } = header;
      const name = header.name = header.name.replace(/\/$/, "");
      if (!isSound(header)) throw new Error(`${FOREIGN}: it has the entry ${quote(name)}`);
      if (type === "directory" || type === "symlink") kinds.set(name, type);
      missing.delete(name);
      if (name !== DATABASE) return await visit(header, content);
      const checked = asDatabase(content);
      await visit(header, checked);
      for await (const _ of checked);
    });
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    throw new Error(`it is damaged${manifest ? "" : ", or no backup"} (${error.message})`);
  }
  if (!manifest) throw new Error(FOREIGN);
  if (missing.size > 0) throw new Error(`it is damaged (it lacks ${[...missing].join(", ")})`);
  return manifest;
}

async function manifestIn({ name, size }: Header, content: Content): Promise<Manifest> {
  if (name !== MANIFEST || size > MAX_MANIFEST_BYTES) throw new Error(FOREIGN);
  const text = Buffer.concat(await Array.fromAsync(content)).toString();
  const written = await Promise.try(() => JSON.parse(text)).catch(() => undefined);
  if (written?.format > FORMAT) throw new Error(NEWER);
  const { data } = Manifest.safeParse(written);
  if (!data) throw new Error(FOREIGN);
  return data;
}

/** Passes the bytes on, and then judges SQLite's header, which has the format at byte 60. */
async function* asDatabase(content: Content): AsyncGenerator<Uint8Array> {
  const head = Buffer.alloc(64);
  let filled = 0;
  for await (const chunk of content) {
    if (filled < head.length) head.set(chunk.subarray(0, head.length - filled), filled);
    filled += chunk.length;
    yield chunk;
  }
  if (!head.toString("latin1").startsWith("SQLite format 3\0")) {
    throw new Error("it is damaged (its history is no database)");
  }
  if (head.readUInt32BE(60) > MIGRATIONS.length) throw new Error(NEWER);
}
