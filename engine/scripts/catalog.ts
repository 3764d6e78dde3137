import { join } from "node:path";
import { type Clock, systemClock } from "../base/clock.ts";
import { Emitter } from "../base/emitter.ts";
import { causeOf, Failure } from "../base/errors.ts";
import { statOf } from "../base/files.ts";
import type { Log } from "../base/log.ts";
import { compareText, quote } from "../base/text.ts";
import { isNamedLikeCopy, originalOf } from "./copies.ts";
import { faultInName } from "./name.ts";
import { readScript, type Script, unlessHalfWritten } from "./script.ts";

export interface ScriptChange {
  name: string;
  script?: Script;
  previous?: Script;
}

interface File {
  path: string;
  mayBeCopy: boolean;
  /** What changes with its content. Undefined while that cannot be trusted. */
  fingerprint?: unknown[];
  script?: Script;
}

/** Deno gives ctime in whole seconds, so a file read this soon after it may change again unnoticed. */
const SETTLING_MILLISECONDS = 1025;
/** A script that is back this soon was only being rewritten. */
const REWRITE_MILLISECONDS = 2000;
/** Between two looks at a script that is missing, or being written. */
export const LOOK_AGAIN_MILLISECONDS = 500;
/** Whether a missing script will be back is known by then, unless its whole directory is away. */
export const MISSING_MILLISECONDS = REWRITE_MILLISECONDS + 1000;

/** A cache of the script directory. A `Script` object is replaced when its file changes. */
export class Catalog {
  readonly changes = new Emitter<ScriptChange>();
  /** Names that are symlinks, whose targets change without an event in the directory. */
  readonly links = new Set<string>();
  readonly #files = new Map<string, File>();
  readonly #lastWithHeader = new Map<string, Script>();
  readonly #deleted = new Set<string>();
  #emptyAt = -Infinity;
  #sorted: Script[] | undefined;
  #listingError = "";

  constructor(
    readonly directory: string,
    readonly searchPath: string,
    private readonly log: Pick<Log, "warn">,
    private readonly clock: Clock = systemClock,
  ) {}

  /** The script as its file is now. `reread` distrusts the file's size and times. */
  get(name: string, { reread = false } = {}): Script | undefined {
    // Each request and each rescan comes here, so what follows from the name is worked out once.
    const file = this.#files.get(name) ?? this.#fileNamed(name);
    if (!file) return undefined;
    const { path, script: previous } = file;
    const stat = statOf(path);
    if (!stat?.isFile) {
      this.#files.delete(name);
      return this.#announce(name, undefined, previous);
    }
    const changedAt = stat.ctime?.getTime() ?? 0;
    const original = file.mayBeCopy ? originalOf(name, this.directory) : undefined;
    const { dev, ino, size, mode, mtime } = stat;
    const fingerprint = [dev, ino, size, mode, mtime?.getTime(), changedAt, original];
    if (!reread && file.fingerprint?.every((part, at) => part === fingerprint[at])) return previous;

    let read: Script | undefined;
    try {
      read = readScript(name, path, stat, this.searchPath, original);
    } catch {
      // Nothing can start without descriptors either, and the next look reads it again.
      file.fingerprint = undefined;
      return previous;
    }
    read &&= unlessHalfWritten(read, this.#lastWithHeader.get(name));
    const script = JSON.stringify(read) === JSON.stringify(previous) ? previous : read;
    const settled = Math.abs(this.clock.now() - changedAt) > SETTLING_MILLISECONDS;
    this.#files.set(name, { ...file, fingerprint: settled ? fingerprint : undefined, script });
    return this.#announce(name, script, previous);
  }

  /** After a save or delete of our own, which is whole and meant. */
  noteEdit(name: string): void {
    this.#lastWithHeader.delete(name);
    if (!this.get(name, { reread: true })) this.#deleted.add(name);
  }

  /**
   * Whether a script that has been missing or half written for `milliseconds` is likely to come
   * back: it is being rewritten, or the directory is gone or empty, as after a dropped mount.
   */
  mayReturn(name: string, milliseconds: number): boolean {
    if (this.#deleted.has(name)) return false;
    if (milliseconds < REWRITE_MILLISECONDS) return true;
    if (this.#isEmpty()) this.#emptyAt = this.clock.elapsed();
    // Files may come back one by one.
    return this.clock.elapsed() - this.#emptyAt < REWRITE_MILLISECONDS ||
      Boolean(this.cached(name)?.halfWritten);
  }

  /** By us, and so for certain. */
  wasDeleted(name: string): boolean {
    return this.#deleted.has(name);
  }

  require(name: string): Script {
    const script = this.get(name);
    if (!script) throw noSuchScript(name);
    return script;
  }

  /** The script as last seen, without a look at the disk. */
  cached(name: string): Script | undefined {
    return this.#files.get(name)?.script;
  }

  /** The scripts as last seen, by name. */
  list(): readonly Script[] {
    return this.#sorted ??= [...this.#files.values()]
      .flatMap(({ script }) => script ?? [])
      .sort((a, b) => compareText(a.name, b.name));
  }

  rescan(): void {
    const names = new Set(this.#files.keys());
    this.links.clear();
    try {
      for (const entry of Deno.readDirSync(this.directory)) {
        if (!entry.isDirectory) names.add(entry.name);
        if (entry.isSymlink) this.links.add(entry.name);
      }
      this.#listingError = "";
    } catch (error) {
      const cause = causeOf(error);
      if (cause !== this.#listingError) this.log.warn("Cannot list script-dir", { cause });
      this.#listingError = cause;
    }
    for (const name of names) this.get(name);
  }

  #fileNamed(name: string): File | undefined {
    if (faultInName(name)) return undefined;
    return { path: join(this.directory, name), mayBeCopy: isNamedLikeCopy(name) };
  }

  #isEmpty(): boolean {
    try {
      return Iterator.from(Deno.readDirSync(this.directory)).every(({ name }) =>
        name.startsWith(".")
      );
    } catch {
      return true;
    }
  }

  #announce(name: string, script?: Script, previous?: Script): Script | undefined {
    if (script !== previous) {
      if (script) this.#deleted.delete(name);
      if (script?.header.present) this.#lastWithHeader.set(name, script);
      else if (script && !script.halfWritten) this.#lastWithHeader.delete(name);
      this.#sorted = undefined;
      this.changes.emit({ name, script, previous });
    }
    return script;
  }
}

/** Also the answer for a script that the caller may not see, so that the two look alike. */
export function noSuchScript(name: string): Failure {
  return new Failure("not-found", `There is no script named ${quote(name)}`);
}
