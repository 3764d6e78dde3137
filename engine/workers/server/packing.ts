import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { causeOf } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import type { Job } from "../../runs/job.ts";
import type { Script } from "../../scripts/script.ts";
import { FileSequence } from "../file-sequence.ts";
import { type Manifest, OURS, scriptPathIn } from "../manifest.ts";
import { librariesFor, type Library } from "./libraries.ts";

/** The manifest, and then its files. */
export interface Packed {
  files: FileSequence;
  manifestBytes: number;
}

/**
 * In the input's directory, and so there for a later server too. Runs may share that. A copy is
 * named by its place in the manifest's files.
 */
function pathOf({ input, run }: Job, part: "manifest" | number): string {
  return join(input.directory, OURS, `${run.id}.${part}`);
}

/** Keeps the script and its libraries as they are now, with the manifest. */
export function pack(
  job: Job,
  script: Script,
  more: Pick<Manifest, "variables" | "outputLimit">,
): void {
  const { directory, args } = job.input;
  const needs = script.header.needs.map(({ name }) => name);
  const libraries = librariesFor(dirname(script.path), needs)
    .filter(({ name }) => name !== script.name);
  const namesOf = (wanted: Library["kind"]): string[] =>
    libraries.filter(({ kind }) => kind === wanted).map(({ name }) => name);
  const manifest: Manifest = {
    script: script.name,
    directory,
    args,
    ...more,
    files: [],
    links: [],
  };
  if (libraries.length > 0) {
    manifest.libraries = { folders: namesOf("folder"), programs: namesOf("program") };
  }

  Deno.mkdirSync(join(directory, OURS), { recursive: true });
  for (const { name, path } of [script, ...libraries.filter(({ kind }) => kind !== "folder")]) {
    const copy = pathOf(job, manifest.files.length);
    try {
      // One from a grant that the database did not take may be read-only.
      if (existsSync(copy)) Deno.removeSync(copy);
      Deno.copyFileSync(path, copy);
    } catch (error) {
      throw new Error(`${quote(name)} cannot be copied: ${causeOf(error)}`);
    }
    manifest.files.push({ name: scriptPathIn("", name), size: Deno.statSync(copy).size });
  }
  const nameOfInode = new Map<number | null, string>();
  for (const name of argumentFilesIn(directory, "")) {
    const { ino, nlink, size } = Deno.statSync(join(directory, name));
    const of = (nlink ?? 1) > 1 && nameOfInode.get(ino);
    if (of) manifest.links.push({ name, of });
    else manifest.files.push({ name, size });
    nameOfInode.set(ino, of || name);
  }
  Deno.writeTextFileSync(pathOf(job, "manifest"), JSON.stringify(manifest));
}

export function packed(job: Job): Packed {
  const { directory } = job.input;
  const own = pathOf(job, "manifest");
  // An earlier version kept all files under their names in the manifest.
  const path = existsSync(own) ? own : join(directory, OURS, "manifest");
  const text = Deno.readTextFileSync(path);
  const manifestBytes = Buffer.byteLength(text);
  const files = (JSON.parse(text) as Manifest).files.map(({ name, size }, place) => ({
    path: path === own && name.startsWith(`${OURS}/`) ? pathOf(job, place) : join(directory, name),
    size,
  }));
  return { files: new FileSequence([{ path, size: manifestBytes }, ...files]), manifestBytes };
}

/** Without waiting for the runs that share the input. */
export function discardCopies(job: Job): void {
  try {
    for (let place = 0; existsSync(pathOf(job, place)); place++) {
      Deno.removeSync(pathOf(job, place));
    }
  } catch {
    // They go with the input.
  }
}

function* argumentFilesIn(directory: string, under: string): Generator<string> {
  for (const entry of Deno.readDirSync(join(directory, under))) {
    const name = join(under, entry.name);
    if (entry.isFile) yield name;
    else if (entry.isDirectory && name !== OURS) yield* argumentFilesIn(directory, name);
  }
}
