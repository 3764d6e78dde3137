import { access, constants } from "node:fs/promises";
import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { type Clock, systemClock } from "../base/clock.ts";
import { causeOf } from "../base/errors.ts";
import { isPath } from "../header/needs.ts";
import { HANGS, MountGuard } from "./mount-guard.ts";
import type { Lack, Need, Place } from "./need.ts";

/** In lower case, since a file system may ignore it. Undefined where only a try can tell. */
type Names = Set<string> | undefined | typeof HANGS;

/** Looks for needs on this machine, as a run would find them. It never waits on this thread. */
export class Finder implements Place {
  readonly #guard: MountGuard;

  /** `scriptDir` is empty on a worker. */
  constructor(
    private readonly scriptDir: string,
    private readonly environment: () => Record<string, string>,
    clock: Clock = systemClock,
  ) {
    this.#guard = new MountGuard(clock);
  }

  async lookFor(needs: readonly Need[]): Promise<Lack[]> {
    const listed = new Map<string, Names>();
    const lacks: Lack[] = [];
    for (const need of needs) {
      lacks.push(await (isPath(need.name) ? this.#path(need) : this.#program(need, listed)));
    }
    return lacks;
  }

  async #path(need: Need): Promise<Lack> {
    const path = this.#resolve(need.name, need);
    // It travels with the script, and the server looks for it.
    if (!path) return null;
    const found = await this.#guard.try(path, () => Deno.stat(path).then(() => null, lackOf));
    return found === HANGS ? "does not answer, as on a mount that hangs" : found;
  }

  /** One listing of a directory spares a try for each program that is not in it. */
  async #program(need: Need, listed: Map<string, Names>): Promise<Lack> {
    let lack = "is not on the PATH";
    for (const directory of this.#directoriesFor(need)) {
      if (!listed.has(directory)) {
        listed.set(directory, await this.#guard.try(directory, () => namesIn(directory)));
      }
      const names = listed.get(directory);
      if (names instanceof Set && !names.has(need.name.toLowerCase())) continue;
      const path = join(directory, need.name);
      const found = names === HANGS ? HANGS : await this.#guard.try(path, () => mayRun(path));
      if (found === HANGS) return "is behind a directory of the PATH that does not answer";
      if (found) return null;
      if (found === false) lack = "is on the PATH, but not executable";
    }
    return lack;
  }

  #directoriesFor(need: Need): string[] {
    const start = need.workingDirectory && this.#resolve(need.workingDirectory, need);
    // A fresh working directory has no programs.
    return (need.searchPath ?? this.environment().PATH ?? "").split(":")
      .flatMap((entry) => isAbsolute(entry) ? entry : start ? resolve(start, entry) : []);
  }

  #resolve(written: string, { home = this.environment().HOME }: Need): string | undefined {
    const path = written.replace(/^~(?=\/|$)/, () => home ?? homedir());
    if (isAbsolute(path)) return path;
    return this.scriptDir ? join(this.scriptDir, path) : undefined;
  }
}

function lackOf(error: unknown): string {
  return error instanceof Deno.errors.NotFound
    ? "does not exist"
    : `cannot be reached (${causeOf(error)})`;
}

async function namesIn(directory: string): Promise<Set<string> | undefined> {
  try {
    return new Set(
      await Array.fromAsync(Deno.readDir(directory), ({ name }) => name.toLowerCase()),
    );
  } catch (error) {
    return error instanceof Deno.errors.NotFound ? new Set() : undefined;
  }
}

/** Undefined if it is no file. */
async function mayRun(path: string): Promise<boolean | undefined> {
  const stat = await Deno.stat(path).catch(() => undefined);
  if (!stat?.isFile) return undefined;
  return ((stat.mode ?? 0) & 0o111) !== 0 &&
    await access(path, constants.X_OK).then(() => true, () => false);
}
