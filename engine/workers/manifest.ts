import { dirname, join } from "node:path";
import { linkOrCopy } from "../base/files.ts";
import { type Given, relocate } from "../execution/relocate.ts";
import type { SizedFile } from "./file-sequence.ts";

/** What a worker needs for a run. It leads the run's input, and `files` follow it. */
export interface Manifest {
  script: string;
  /** The input's directory on the server, with which the paths in `args` and `variables` begin. */
  directory: string;
  args: string[];
  variables: Record<string, string>;
  outputLimit: number;
  files: { name: string; size: number }[];
  /** Further names of those files. */
  links: { name: string; of: string }[];
  /** Of the libraries, by their names beside the script. Absent if it has none. */
  libraries?: { folders: string[]; programs: string[] };
}

/** In the input's directory. */
export const OURS = ".travelling";

/** Of the script, or of a library, on the worker. */
export function scriptPathIn(directory: string, name: string): string {
  return join(directory, OURS, "script", name);
}

export function filesOf({ files }: Manifest, directory: string): SizedFile[] {
  return files.map(({ name, size }) => ({ path: join(directory, name), size }));
}

/** Once the files have arrived in `directory`: makes every mention of their paths lead there. */
export function unpack(
  manifest: Manifest,
  directory: string,
): Given {
  for (const { name, of } of manifest.links) {
    Deno.mkdirSync(dirname(join(directory, name)), { recursive: true });
    linkOrCopy(join(directory, of), join(directory, name));
  }
  const { folders = [], programs = [] } = manifest.libraries ?? {};
  for (const name of folders) Deno.mkdirSync(scriptPathIn(directory, name), { recursive: true });
  for (const name of [manifest.script, ...programs]) {
    Deno.chmodSync(scriptPathIn(directory, name), 0o700);
  }
  return relocate(manifest, manifest.directory, directory);
}
