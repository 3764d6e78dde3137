import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { Failure } from "../base/errors.ts";
import { discardTree, mayAccess, statOf } from "../base/files.ts";
import { sha256 } from "../base/sha256.ts";
import type { Script } from "../scripts/script.ts";
import { cleanSource } from "../scripts/source.ts";

/** The directories that runs use, other than their output's. */
export class Workspace {
  readonly inputsDir: string;
  /** Tells our working directories from those of other servers that share `tmpDir`. */
  readonly #prefix: string;

  constructor(
    private readonly dataDir: string,
    private readonly tmpDir: string,
    privateDir: string,
  ) {
    this.inputsDir = join(privateDir, "inputs");
    Deno.mkdirSync(this.inputsDir, { recursive: true });
    const instance = sha256(Deno.realPathSync(privateDir));
    this.#prefix = `.webact-${instance.slice(0, 12)}-`;
  }

  stateDirectory(script: string): string {
    return join(this.dataDir, script);
  }

  /** The name cannot be guessed, so nobody can prepare it in a shared /tmp. */
  createWorkingDirectory(runId: number): string {
    const path = join(this.tmpDir, `${this.#prefix}${runId}-${crypto.randomUUID().slice(0, 13)}`);
    Deno.mkdirSync(path, { mode: 0o700, recursive: true });
    return path;
  }

  /**
   * Writes a cleaned copy of the script into `directory`, among links to its neighbours, so that
   * `$(dirname "$0")/lib.sh` and relative imports are still found. Returns the copy's path.
   */
  async createCleanCopy(script: Script, directory: string): Promise<string> {
    const home = join(script.path, "..");
    const copy = join(directory, script.name);
    await Deno.writeFile(copy, cleanSource(await Deno.readFile(script.path)), { mode: 0o700 });
    for await (const { name } of Deno.readDir(home)) {
      if (name !== script.name) Deno.symlinkSync(join(home, name), join(directory, name));
    }
    return copy;
  }

  async removeWorkingDirectory(path: string): Promise<void> {
    try {
      // Most are empty, and that is quicker done here than on another thread.
      Deno.removeSync(path);
    } catch {
      await discardTree(path);
    }
  }

  /** What an earlier server left behind, except the inputs of the runs that are still to end. */
  stalePaths(keptInputs: ReadonlySet<string>): string[] {
    return [
      ...this.staleWorkingDirectories(),
      ...pathsIn(this.inputsDir, (name) => !keptInputs.has(name.replace(/\..*/, ""))),
    ];
  }

  staleWorkingDirectories(): string[] {
    return pathsIn(this.tmpDir, (name) => name.startsWith(this.#prefix));
  }
}

function pathsIn(directory: string, isWanted: (name: string) => boolean): string[] {
  return [...Deno.readDirSync(directory)].filter(({ name }) => isWanted(name))
    .map(({ name }) => join(directory, name));
}

/** The script's `WorkingDirectory`. Throws if it cannot be entered. */
export function lastingDirectory({ path, header }: Script, home: string = homedir()): string {
  const directory = resolve(
    dirname(path),
    header.workingDirectory.replace(/^~(?=\/|$)/, () => home),
  );
  const stat = statOf(directory);
  if (stat?.isDirectory && mayAccess(directory, "execute")) return directory;
  const fault = !stat
    ? "does not exist"
    : stat.isDirectory
    ? "cannot be entered"
    : "is not a directory";
  throw new Failure("conflict", `its WorkingDirectory ${directory} ${fault}`);
}
