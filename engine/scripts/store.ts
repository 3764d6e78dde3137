import { join, relative } from "node:path";
import type { Actor, AuditEvent } from "../action.ts";
import { causeOf, Failure } from "../base/errors.ts";
import { isTaken, mayAccess, statOf } from "../base/files.ts";
import type { Log } from "../base/log.ts";
import { sha256 } from "../base/sha256.ts";
import { quote } from "../base/text.ts";
import type { Catalog } from "./catalog.ts";
import { type Change, type CommitResult, Commits, type Uncommitted } from "./commits.ts";
import type { Git, Revision } from "./git.ts";
import { faultInName } from "./name.ts";
import { followLinks, replaceFile } from "./replace-file.ts";
import { followersOf, planRewrites, type Rewrite } from "./rewrites.ts";
import { withUnixLineEnds } from "./source.ts";

export interface Edit {
  author: string;
  /** For the audit log. */
  by?: Actor;
  message?: string;
  /** Given the version now on disk (undefined for no file), says whether the edit may go ahead. */
  expects?(version: string | undefined): boolean;
  /** Whether its author may see and change that script too. Without it, all are. */
  covers?(script: string): boolean;
}

/** What came of a rename or delete. `followers` named the script, and are covered by the edit. */
export interface Removal {
  git: CommitResult;
  followers: string[];
}

export interface Renamer {
  readonly uncommitted: Uncommitted;
  /**
   * Renames the file and all else that goes by the script's name, rewrites its followers and does
   * `alongside` in the transaction, or else does none of it.
   */
  move(from: string, to: string, rewrites: readonly Rewrite[], alongside: () => void): void;
}

export interface EditLog {
  /** Until that is disposed of, changes to files may be the store's own. */
  begin(): Disposable;
  /** The catalog has the scripts that were changed. */
  edited(event: AuditEvent, scripts: readonly string[]): void;
}

export function versionOf(content: Uint8Array): string {
  return sha256(content);
}

/** Saves and deletes scripts, one edit at a time, and commits them. */
export class ScriptStore {
  /** The version that we last wrote to each file. */
  readonly #written = new Map<string, string>();
  readonly #commits: Commits;
  #lastEdit: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly catalog: Catalog,
    readonly git: Git,
    private readonly renames: Renamer,
    private readonly edits: EditLog,
    private readonly log: Log,
  ) {
    this.#commits = new Commits(git, renames.uncommitted, log);
  }

  get readOnly(): boolean {
    return !mayAccess(this.catalog.directory, "write");
  }

  read(name: string, revision?: string): Promise<Uint8Array<ArrayBuffer>> {
    return revision === undefined
      ? Deno.readFile(this.catalog.require(name).path).catch((error: unknown) => {
        throw new Failure("conflict", `Cannot read ${quote(name)}: ${causeOf(error)}`);
      })
      : this.git.content(this.#trackedPath(name), revision);
  }

  /** Works for a deleted script too, so that it can be brought back. */
  async history(name: string): Promise<Revision[]> {
    const revisions = await this.git.history(this.#trackedPath(name));
    if (revisions.length === 0) this.catalog.require(name);
    return revisions;
  }

  save(
    name: string,
    content: Uint8Array,
    edit: Edit,
  ): Promise<{ version: string; git: CommitResult }> {
    return this.#oneAtATime(name, edit, async (path, askedAt) => {
      const target = followLinks(path);
      if (statOf(target)?.isFile === false) {
        throw new Failure("conflict", `Cannot save ${quote(name)}: that name is not a file's`);
      }
      const stored = withUnixLineEnds(content);
      await this.#keep(target, this.#trackedPath(name), askedAt);
      await replaceFile(target, stored);
      this.#written.set(target, versionOf(stored));
      this.catalog.noteEdit(name);
      const detail = [`SHA-256 ${versionOf(stored)}`, edit.message].filter(Boolean).join("; ");
      this.edits.edited({ ...edit.by, action: "save", script: name, detail }, [name]);
      this.log.info("Script saved", { script: name, user: edit.author });
      const change = changeOf([this.#trackedPath(name)], `Update ${name}`, edit);
      return { version: versionOf(stored), git: await this.#commits.commit(change, askedAt) };
    });
  }

  /** Removes a symlink, not its target. A file that is no script is left alone. */
  delete(name: string, edit: Edit): Promise<Removal> {
    return this.#oneAtATime(name, edit, async (path, askedAt) => {
      if (!this.catalog.get(name)) return { git: null, followers: [] };
      await this.#keep(path, name, askedAt);
      const change = changeOf([name], `Delete ${name}`, edit);
      try {
        this.#commits.owe(change);
      } catch {
        // A locked or full database is no reason not to delete.
      }
      await Deno.remove(path);
      this.catalog.noteEdit(name);
      this.edits.edited({ ...edit.by, action: "delete", script: name, detail: edit.message }, [
        name,
      ]);
      this.log.info("Script deleted", { script: name, user: edit.author });
      const followers = followersOf(name, this.catalog).map((script) => script.name)
        .filter((follower) => edit.covers?.(follower) ?? true);
      return { git: await this.#commits.commit(change, askedAt), followers };
    });
  }

  /** Rewrites the lines of other scripts that name it. */
  rename(from: string, to: string, edit: Edit): Promise<Removal> {
    const { catalog } = this;
    return this.#oneAtATime(from, edit, async (_, askedAt) => {
      // Nothing is awaited until the catalog has it all, so no run can end on a half-renamed chain.
      catalog.require(from);
      this.#pathOf(to);
      if (this.readOnly) throw readOnly(from);
      const scripts = followersOf(from, catalog);
      const { covers = () => true } = edit;
      const rewrites = planRewrites(from, to, scripts, catalog.directory, covers);
      const change = {
        ...changeOf([from, to], `Rename ${from} to ${to}`, edit),
        others: rewrites.map(({ file }) => file),
      };
      this.renames.move(from, to, rewrites, () => this.#commits.owe(change));
      const followers = scripts.map(({ name }) => name === from ? to : name);
      for (const name of [to, from, ...followers]) catalog.noteEdit(name);
      const detail = `To ${to}${followers.length > 0 ? `; rewrote ${followers.join(", ")}` : ""}`;
      this.edits.edited({ ...edit.by, action: "rename", script: from, detail }, [
        to,
        from,
        ...followers,
      ]);
      this.log.info("Script renamed", { script: from, to, user: edit.author });
      return { git: await this.#commits.commit(change, askedAt), followers };
    });
  }

  /** Scripts that git has and the directory has not, each with the revision that last had it. */
  async deleted(): Promise<(Revision & { name: string })[]> {
    return (await this.git.deleted()).filter(({ name }) =>
      !faultInName(name) && !isTaken(this.#pathOf(name))
    );
  }

  #oneAtATime<Result>(
    name: string,
    edit: Edit,
    work: (path: string, askedAt: number) => Promise<Result>,
  ): Promise<Result> {
    const askedAt = Date.now();
    const result = this.#lastEdit.then(async () => {
      const path = this.#pathOf(name);
      const beganAt = Date.now();
      await this.#commits.catchUp(askedAt);
      // What earlier edits owed takes none of this one's time.
      const caughtUpIn = Date.now() - beganAt;
      if (edit.expects) {
        const version = statOf(path)?.isFile ? versionOf(await Deno.readFile(path)) : undefined;
        if (!edit.expects(version)) {
          throw new Failure(
            "stale",
            `${quote(name)} is not the version that this change was made for`,
          );
        }
      }
      try {
        // A change on disk that this one is about to overwrite gets its entry first.
        this.catalog.get(name);
        using _ = this.edits.begin();
        return await work(path, askedAt + caughtUpIn);
      } catch (error) {
        const isDenied = /Permission denied|not permitted|Read-only/i.test(causeOf(error));
        throw isDenied && !(error instanceof Failure) ? readOnly(name) : error;
      }
    });
    this.#lastEdit = result.catch(() => {});
    return result;
  }

  /** With git on, what came from disk is never lost: it is committed, or else copied aside. */
  async #keep(file: string, path: string, askedAt: number): Promise<void> {
    if (!this.git.active || !statOf(file)) return;
    await this.#commits.keep(path, askedAt);
    if (Deno.lstatSync(file).isSymlink || await this.git.holds(path).catch(() => false)) return;
    const version = versionOf(await Deno.readFile(file));
    if (version === this.#written.get(file)) return;
    const copy = join(this.catalog.directory, `.webact-kept-${version.slice(0, 12)}`);
    await Deno.copyFile(file, copy);
    this.log.warn("git does not have the old version, so it is kept as a copy", { path, copy });
  }

  #pathOf(name: string): string {
    const fault = faultInName(name);
    if (fault) {
      throw new Failure("bad-request", `${quote(name)} cannot be a script's name: ${fault}`);
    }
    return join(this.catalog.directory, name);
  }

  /** A symlink's content has its history at the target, if that is inside the directory. */
  #trackedPath(name: string): string {
    const target = followLinks(this.#pathOf(name));
    const inside = relative(Deno.realPathSync(this.catalog.directory), target);
    return inside.startsWith("../") ? name : inside;
  }
}

function changeOf(paths: string[], fallback: string, { message, author }: Edit): Change {
  return { paths, message: message?.replaceAll("\0", "").trim() || fallback, author };
}

function readOnly(name: string): Failure {
  return new Failure("read-only", `Cannot change ${quote(name)}: its directory is read-only`);
}
