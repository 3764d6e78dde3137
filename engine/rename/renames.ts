import { join } from "node:path";
import { causeOf, Failure } from "../base/errors.ts";
import { isTaken } from "../base/files.ts";
import { quote } from "../base/text.ts";
import { Fact } from "../fact.ts";
import type { RunContext } from "../runs/context.ts";
import type { Catalog } from "../scripts/catalog.ts";
import type { Change } from "../scripts/commits.ts";
import { cannotRename, type Rewrite } from "../scripts/rewrites.ts";
import type { Renamer } from "../scripts/store.ts";
import type { Fleet } from "../workers/server/fleet.ts";
import { noteRename } from "../workers/server/untold-renames.ts";
import { Journal, type Places } from "./journal.ts";

export interface RenameContext extends RunContext {
  catalog: Catalog;
  privateDir: string;
  fleet?: Fleet;
  /** Each writes within the transaction, and returns what to call once that has been committed. */
  stores: { rename(from: string, to: string): () => void }[];
}

/** The files change first, and the database's commit decides: without it, they are changed back. */
export class Renames implements Renamer {
  readonly uncommitted: Fact<Change[]>;
  /** The id of the last journal whose rename was committed. */
  readonly #committed: Fact<string>;
  readonly #places: Places;

  /** Settles a rename during which an earlier server died. */
  constructor(private readonly context: RenameContext) {
    const { database, catalog, privateDir, workspace } = context;
    this.uncommitted = new Fact(database, "not in git");
    this.#committed = new Fact(database, "last rename");
    this.#places = { scriptDir: catalog.directory, privateDir, workspace };
    this.#settle();
  }

  move(from: string, to: string, rewrites: readonly Rewrite[], alongside: () => void): void {
    const { database, stores, fleet, log } = this.context;
    this.#settle();
    const obstacle = this.#obstacle(from, to);
    if (obstacle) throw cannotRename(from, to, obstacle);

    const journal = Journal.begin(from, to, rewrites, this.#places);
    let afterwards: (() => void)[] = [];
    try {
      database.durably(() =>
        database.transaction(() => {
          afterwards = stores.map((keeper) => keeper.rename(from, to));
          noteRename(database, { id: journal.entry.id, from, to }, fleet?.list() ?? []);
          this.#committed.set(journal.entry.id);
          alongside();
          journal.apply(rewrites);
        })
      );
    } catch (error) {
      journal.undo(log);
      this.#close(journal);
      throw error;
    }
    for (const finish of afterwards) finish();
    this.#close(journal);
  }

  #obstacle(from: string, to: string): string | undefined {
    const { recorder, history, workspace, catalog } = this.context;
    if (recorder.hasUnsettled(from)) return "it has unfinished runs";
    if (isTaken(join(catalog.directory, to))) return "that name is taken";
    if (history.hasRuns(to) || isTaken(workspace.stateDirectory(to))) {
      return "an earlier script of that name has left its history or state directory";
    }
    return undefined;
  }

  /** Throws if it cannot, since the script would otherwise run without its state. */
  #settle(): void {
    const { log } = this.context;
    const journal = Journal.left(this.#places);
    if (!journal) return;
    const { id, from, to } = journal.entry;
    if (this.#committed.get() !== id) {
      try {
        journal.undo(log);
      } catch (error) {
        const what = `the unfinished rename of ${quote(from)} to ${quote(to)}`;
        throw new Failure("bad-config", `Cannot undo ${what}: ${causeOf(error)}`);
      }
      log.warn("Undid an unfinished rename", { script: from, to });
    }
    this.#close(journal);
  }

  #close(journal: Journal): void {
    try {
      journal.close();
    } catch (error) {
      this.context.log.warn("Cannot clear up after a rename", { cause: causeOf(error) });
    }
  }
}
