import { join } from "node:path";

/**
 * The highest id ever given, in a file beside the database. A database that is restored from a
 * backup has forgotten later runs, whose output files and links are still about.
 */
export class RunIds {
  readonly #file: Deno.FsFile;
  #last: number;

  constructor(privateDir: string, outputDir: string) {
    const path = join(privateDir, "last-run-id");
    this.#file = Deno.openSync(path, { create: true, write: true });
    const stored = Deno.readTextFileSync(path);
    // Format 1 had no such file.
    this.#last = /^\d+\n$/.test(stored)
      ? Number(stored)
      : Iterator.from(Deno.readDirSync(outputDir))
        .reduce((last, { name }) => Math.max(last, parseInt(name) || 0), 0);
  }

  get last(): number {
    return this.#last;
  }

  note(id: number): void {
    this.#last = id;
    try {
      this.#file.seekSync(0, Deno.SeekMode.Start);
      this.#file.writeSync(new TextEncoder().encode(`${id}\n`));
    } catch {
      // On a full disk the database still has the id.
    }
  }

  close(): void {
    this.#file.close();
  }
}
