import { mkdtempSync, rmdirSync, statfsSync } from "node:fs";
import { dirname, join } from "node:path";
import { isDiskFull } from "./errors.ts";
import { isTaken, mayAccess, statOf } from "./files.ts";

const LEAST_ROOM = 64 * 1024;

type Fault = "unwritable" | "uncreatable" | "full";

/** Says why directories that runs write to, and make again if they are gone, will not do. */
export class DirectoryHealth {
  /** Others are judged without a write, so that an idle disk may sleep. */
  #toProbe: Set<string>;

  /** Each path, with the setting that it goes by. */
  constructor(private readonly directories: readonly (readonly [path: string, setting: string])[]) {
    this.#toProbe = new Set(directories.map(([path]) => path));
  }

  /** After a run has failed for a reason of ours: the next look tries them out. */
  probeNextTime(): void {
    for (const [path] of this.directories) this.#toProbe.add(path);
  }

  /** Its words name no path. */
  fault(): string | undefined {
    for (const [path, setting] of this.directories) {
      const fault = faultOf(path, this.#toProbe.has(path));
      if (fault === "full") return `The disk of ${setting} is full`;
      if (fault === "uncreatable") return `${setting} is missing and cannot be created`;
      if (fault) return `${setting} cannot be written`;
      this.#toProbe.delete(path);
    }
    return undefined;
  }
}

function faultOf(path: string, tries: boolean): Fault | undefined {
  try {
    const stat = statOf(path);
    if (!stat) {
      if (isTaken(path) || path === dirname(path)) return "uncreatable";
      const above = faultOf(dirname(path), tries);
      return above === "unwritable" ? "uncreatable" : above;
    }
    const mayUse = stat.isDirectory && mayAccess(path, "write") && mayAccess(path, "execute");
    if (!mayUse || isReadOnly(path)) return "unwritable";
    if (isFull(path)) return "full";
    if (tries) rmdirSync(mkdtempSync(join(path, ".webact-trial-")));
    return undefined;
  } catch (error) {
    return isDiskFull(error) || /ENOSPC|EDQUOT/.test(String(error)) ? "full" : "unwritable";
  }
}

/** Deno's `access` reads only the mode. Linux refuses a removal before it looks for the name. */
function isReadOnly(directory: string): boolean {
  try {
    rmdirSync(join(directory, ".webact-trial"));
    return false;
  } catch (error) {
    return (error as { code?: string }).code === "EROFS";
  }
}

function isFull(path: string): boolean {
  const { bavail, bfree, bsize, blocks, files, ffree } = statfsSync(path);
  // Some of a disk is kept for root.
  const room = (Deno.uid() === 0 ? bfree : bavail) * bsize;
  return (blocks > 0 && room < LEAST_ROOM) || (files > 0 && ffree === 0);
}
