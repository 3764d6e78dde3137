import { isAbsolute, join, normalize, relative } from "node:path";
import { causeOf } from "../../base/errors.ts";
import { statOf } from "../../base/files.ts";
import { quote } from "../../base/text.ts";
import { formatSize } from "../../base/units.ts";
import { isPath } from "../../header/needs.ts";
import type { Lack, Place } from "../../needs/need.ts";

/** A file or folder of script-dir that travels with a script. */
export interface Library {
  /** Relative to script-dir. */
  name: string;
  path: string;
  kind: "folder" | "file" | "program";
}

const MAX_BYTES = 16 * 1024 * 1024;
const MAX_ENTRIES = 1000;
/** Of a folder: git's records, and our own where data-dir or tmp-dir lies inside. */
const LEFT_OUT = /^\.(git|webact(-.*)?)$/;

function isRelativePath(need: string): boolean {
  return isPath(need) && !isAbsolute(need) && !/^~(\/|$)/.test(need);
}

/** A bare name counts too, since script-dir is on a run's PATH. */
export function isLibrary(scriptDir: string, need: string): boolean {
  if (!isPath(need)) return statOf(join(scriptDir, need))?.isFile ?? false;
  return isRelativePath(need) && statOf(join(scriptDir, need)) !== undefined;
}

/** What travels for these needs, with links followed. Throws if not all of it can. */
export function librariesFor(scriptDir: string, needs: readonly string[]): Library[] {
  const named = needs.filter((need) => isLibrary(scriptDir, need));
  if (named.length === 0) return [];
  const root = Deno.realPathSync(scriptDir);
  const found = new Map<string, Library>();
  let bytes = 0;

  function add(name: string, above: readonly string[]): void {
    const stat = statOf(join(root, name));
    if (found.has(name) || !(stat?.isFile || stat?.isDirectory)) return;
    const path = Deno.realPathSync(join(root, name));
    if (leadsOut(relative(root, path))) {
      throw new Error(`${quote(name)} is a link that leads out of script-dir`);
    }
    if (above.includes(path)) return;
    const isExecutable = ((stat.mode ?? 0) & 0o111) !== 0;
    const kind = stat.isDirectory ? "folder" : isExecutable ? "program" : "file";
    found.set(name, { name, path, kind });
    bytes += stat.isFile ? stat.size : 0;
    if (bytes > MAX_BYTES || found.size > MAX_ENTRIES) {
      const most = bytes > MAX_BYTES ? formatSize(MAX_BYTES) : `${MAX_ENTRIES} files and folders`;
      throw new Error(`what Needs names in script-dir is over the limit of ${most}`);
    }
    for (const entry of stat.isDirectory ? Deno.readDirSync(path) : []) {
      if (!LEFT_OUT.test(entry.name)) add(join(name, entry.name), [...above, path]);
    }
  }

  for (const need of named) {
    const name = normalize(need).replace(/\/$/, "");
    if (leadsOut(name)) throw new Error(`${quote(need)} is outside script-dir`);
    add(name, []);
  }
  return [...found.values()];
}

/** Asks a worker only for what does not travel, and looks for the rest here. */
export function withLibraries(scriptDir: string, lookFor: Place["lookFor"]): Place["lookFor"] {
  return async (needs) => {
    const asked = needs.filter(({ name }) => !isRelativePath(name) && !isLibrary(scriptDir, name));
    const lacks = await lookFor(asked);
    if (!lacks) return undefined;
    const answers = new Map(asked.map((need, index) => [need, lacks[index] ?? null]));
    return needs.map((need) =>
      answers.has(need) ? answers.get(need) ?? null : lackOf(scriptDir, need.name)
    );
  };
}

function lackOf(scriptDir: string, need: string): Lack {
  try {
    librariesFor(scriptDir, [need]);
    return isLibrary(scriptDir, need) ? null : "does not exist in the server's script-dir";
  } catch (error) {
    return `cannot travel, since ${causeOf(error)}`;
  }
}

function leadsOut(relativePath: string): boolean {
  return /^\.\.(\/|$)/.test(relativePath);
}
