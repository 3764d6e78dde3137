import { dirname, join } from "node:path";
import { causeOf, isDiskFull } from "../base/errors.ts";
import { isTaken, linkOrCopy, removeIfPresent, statOf } from "../base/files.ts";
import type { Log } from "../base/log.ts";
import { readNotes, writeNotes } from "../base/notes.ts";
import type { Workspace } from "../execution/workspace.ts";
import { writeLike } from "../scripts/replace-file.ts";
import { cannotRename, cannotRewrite, type Rewrite } from "../scripts/rewrites.ts";
import { versionOf } from "../scripts/store.ts";

export interface Places {
  scriptDir: string;
  privateDir: string;
  workspace: Workspace;
}

interface Entry {
  id: string;
  from: string;
  to: string;
  hasState: boolean;
  /** Each with the version that the rename gives it. */
  rewritten: { file: string; version: string }[];
}

/** The files' side of a rename. It is noted on disk first, so that a later server can undo it too. */
export class Journal {
  private constructor(readonly entry: Entry, private readonly places: Places) {}

  static begin(from: string, to: string, rewrites: readonly Rewrite[], places: Places): Journal {
    const entry: Entry = {
      id: crypto.randomUUID(),
      from,
      to,
      hasState: isTaken(places.workspace.stateDirectory(from)),
      rewritten: rewrites.map(({ file, content }) => ({ file, version: versionOf(content) })),
    };
    writeNotes(pathIn(places), entry);
    return new Journal(entry, places);
  }

  /** One that was begun and never closed. */
  static left(places: Places): Journal | undefined {
    const entry = readNotes<Entry>(pathIn(places));
    return entry && new Journal(entry, places);
  }

  apply(rewrites: readonly Rewrite[]): void {
    for (const [index, { script, file, content }] of rewrites.entries()) {
      const { path, fresh, former } = this.#pathsOf(file, index);
      try {
        writeLike(fresh, content, Deno.statSync(path));
        linkOrCopy(path, former);
        Deno.renameSync(fresh, path);
      } catch (error) {
        if (isDiskFull(error)) throw error;
        throw cannotRename(this.entry.from, this.entry.to, cannotRewrite(script, causeOf(error)));
      }
    }
    for (const [before, after] of this.#moves()) Deno.renameSync(before, after);
  }

  /** Of as much as was done. May be repeated, and overwrites nothing that was changed since. */
  undo(log: Log): void {
    for (const [before, after] of this.#moves()) {
      if (isTaken(after) && !isTaken(before)) Deno.renameSync(after, before);
    }
    for (const [index, { file, version }] of this.entry.rewritten.entries()) {
      const { path, fresh, former } = this.#pathsOf(file, index);
      if (isTaken(fresh) || !isTaken(former) || !statOf(path)) continue;
      if (versionOf(Deno.readFileSync(path)) === version) Deno.renameSync(former, path);
      else {
        const { from, to } = this.entry;
        log.warn("A follower has changed since, and may still have the new name", {
          file,
          from,
          to,
        });
      }
    }
  }

  close(): void {
    for (const [index, { file }] of this.entry.rewritten.entries()) {
      const { fresh, former } = this.#pathsOf(file, index);
      for (const path of [former, fresh]) if (isTaken(path)) Deno.removeSync(path);
    }
    removeIfPresent(pathIn(this.places));
  }

  #moves(): [string, string][] {
    const { entry: { from, to, hasState }, places: { scriptDir, workspace } } = this;
    const files: [string, string] = [join(scriptDir, from), join(scriptDir, to)];
    return hasState
      ? [files, [workspace.stateDirectory(from), workspace.stateDirectory(to)]]
      : [files];
  }

  #pathsOf(file: string, index: number): Record<"path" | "fresh" | "former", string> {
    const path = join(this.places.scriptDir, file);
    const stem = join(dirname(path), `.webact-rename-${this.entry.id}-${index}`);
    return { path, fresh: `${stem}.new`, former: `${stem}.old` };
  }
}

function pathIn({ privateDir }: Places): string {
  return join(privateDir, "renaming");
}
