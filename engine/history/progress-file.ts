import { statOf } from "../base/files.ts";
import { isFinished, type Run } from "../run.ts";

/** What the server last wrote. */
export interface Progress {
  /** Changes with each restore. */
  era: string;
  /** When the file was made. A copy of it is younger. */
  born: number | null;
  boot: string;
  /** The server had not closed the database. */
  open: boolean;
  /** Up to then, the server had dealt with everything. */
  time: number;
  /** The last change of a run that was committed. */
  last?: { id: number; stage: number };
}

/** Always written whole and in place, which takes one call and no room on a full disk. */
const SIZE = 256;

/** A file beside the database that knows how far it had come, and so can tell an earlier copy. */
export class ProgressFile {
  /** Undefined where there was no file, and null where it was not whole. */
  readonly found: Progress | null | undefined;
  readonly born: number | null;
  readonly #file: Deno.FsFile;
  #current: Progress | undefined;

  constructor(path: string) {
    this.found = statOf(path) && parse(Deno.readTextFileSync(path));
    this.#file = Deno.openSync(path, { create: true, write: true });
    this.born = this.#file.statSync().birthtime?.getTime() ?? null;
  }

  write(progress: Progress): void {
    this.#current = progress;
    try {
      this.#file.seekSync(0, Deno.SeekMode.Start);
      this.#file.writeSync(new TextEncoder().encode(JSON.stringify(progress).padEnd(SIZE)));
    } catch {
      // A file that lags only overlooks a restore.
    }
  }

  /** Only after the commit: a file that is ahead would take a crash for a restore. */
  note(run: Run, time: number): void {
    const last = { id: run.id, stage: stageOf(run) };
    if (this.#current) this.write({ ...this.#current, time, last });
  }

  close(time: number): void {
    if (this.#current) this.write({ ...this.#current, time, open: false });
    this.#file.close();
  }
}

/** What makes a server take the database beside it for an earlier copy, made at `time`. */
export function progressOfCopy(time: number, boot: string): string {
  const progress: Progress = { era: crypto.randomUUID(), born: null, boot, open: false, time };
  return JSON.stringify(progress);
}

/** It only grows. */
export function stageOf(run: Run): number {
  return isFinished(run) ? 2 : Number(run.state === "running");
}

function parse(text: string): Progress | null {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}
