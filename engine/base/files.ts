import { accessSync, constants, lstatSync } from "node:fs";
import { isOutOfDescriptors } from "./errors.ts";

/** Follows symlinks. Undefined for anything missing, dangling, looping or out of reach. */
export function statOf(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.statSync(path);
  } catch {
    return undefined;
  }
}

/** Also true for a dangling link. */
export function isTaken(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

export function mayAccess(path: string, mode: "write" | "execute"): boolean {
  try {
    accessSync(path, mode === "write" ? constants.W_OK : constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export async function writeAll(file: Pick<Deno.FsFile, "write">, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;) done += await file.write(bytes.subarray(done));
}

/** Up to `length` bytes from `start`; fewer where the file ends. */
export function readSlice(path: string, start: number, length: number): Uint8Array<ArrayBuffer> {
  const file = Deno.openSync(path);
  try {
    if (start > 0) file.seekSync(start, Deno.SeekMode.Start);
    const bytes = new Uint8Array(length);
    let filled = 0;
    while (filled < length) {
      const count = file.readSync(bytes.subarray(filled));
      if (!count) break;
      filled += count;
    }
    return bytes.subarray(0, filled);
  } finally {
    file.close();
  }
}

export function removeIfPresent(path: string): void {
  try {
    Deno.removeSync(path, { recursive: true });
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

/** Also removes what a script made read-only, as Go's module cache does. Never follows a link. */
export async function removeTree(path: string): Promise<void> {
  try {
    await Deno.remove(path, { recursive: true });
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return;
    await makeDirectoriesWritable(path);
    await Deno.remove(path, { recursive: true });
  }
}

const undiscarded = new Set<string>();

/** `removeTree` for a path that is never used again. Without descriptors, it is done once there are some. */
export async function discardTree(path: string): Promise<void> {
  try {
    await removeTree(path);
  } catch (error) {
    if (!isOutOfDescriptors(error)) throw error;
    if (undiscarded.size === 0) Deno.unrefTimer(setTimeout(discardAgain, 1000));
    undiscarded.add(path);
  }
}

function discardAgain(): void {
  const paths = [...undiscarded];
  undiscarded.clear();
  // The next start removes what is left.
  for (const path of paths) discardTree(path).catch(() => {});
}

export function hasDescriptors(count: number = 1): boolean {
  using opened = new DisposableStack();
  try {
    for (let left = count; left > 0; left--) opened.use(Deno.openSync("/dev/null"));
    return true;
  } catch (error) {
    return !isOutOfDescriptors(error);
  }
}

async function makeDirectoriesWritable(path: string): Promise<void> {
  if (!(await Deno.lstat(path)).isDirectory) return;
  await Deno.chmod(path, 0o700);
  for await (const entry of Deno.readDir(path)) {
    if (entry.isDirectory) await makeDirectoriesWritable(`${path}/${entry.name}`);
  }
}

export function findProgram(name: string, searchPath: string): string | undefined {
  const candidates = name.includes("/")
    ? [name]
    : searchPath.split(":").filter(Boolean).map((directory) => `${directory}/${name}`);
  return candidates.find((path) => statOf(path)?.isFile && mayAccess(path, "execute"));
}

export function linkOrCopy(source: string, path: string): void {
  try {
    Deno.linkSync(source, path);
  } catch {
    // Some filesystems have no hard links.
    Deno.copyFileSync(source, path);
  }
}

/** Frees a chunk that has its memory to itself. The collector would first let 64 MB pile up. */
export function release({ buffer, length }: Uint8Array): void {
  // A small one may be a parser's own scratch buffer.
  const isOwn = buffer instanceof ArrayBuffer && length === buffer.byteLength && length >= 4096;
  if (isOwn) buffer.transfer(0);
}
