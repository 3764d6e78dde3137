import type { AuditEvent } from "../action.ts";
import type { Clock } from "../base/clock.ts";
import type { Database } from "../database.ts";
import { Fact } from "../fact.ts";
import { type Catalog, LOOK_AGAIN_MILLISECONDS, MISSING_MILLISECONDS } from "../scripts/catalog.ts";
import type { Script } from "../scripts/script.ts";
import type { EditLog } from "../scripts/store.ts";
import type { Audit } from "./audit.ts";

/** A file as it was seen. Without a version it was gone. */
interface Sighting {
  name: string;
  version?: string;
  /** In elapsed time. */
  at: number;
}

/** Tells edits through Webact from those on disk, also from those made while no server ran. */
export class FileChanges implements EditLog {
  /** False until the first look, whose files are no changes. */
  readonly #hasLooked: Fact<boolean>;
  #sightings: Sighting[] = [];
  /** By the store, whose own changes the watcher may see first. */
  #edits = 0;
  #cancelSettle: (() => void) | undefined;
  #isStarted = false;

  constructor(
    private readonly catalog: Catalog,
    private readonly audit: Audit,
    private readonly database: Database,
    private readonly clock: Clock,
  ) {
    this.#hasLooked = new Fact(database, "has-seen-files");
    catalog.changes.listen(({ name, script }) => {
      if (!script?.halfWritten) this.#see(name, script);
    });
  }

  start(): void {
    this.#isStarted = true;
    for (const { script } of this.database.all<{ script: string }>("SELECT script FROM versions")) {
      if (!this.catalog.cached(script)) this.#see(script, undefined);
    }
    this.settle();
  }

  stop(): void {
    this.settle();
    this.#isStarted = false;
    this.#cancelSettle?.();
  }

  begin(): Disposable {
    this.settle();
    this.#edits++;
    return { [Symbol.dispose]: () => void this.#edits-- };
  }

  edited(event: AuditEvent, names: readonly string[]): void {
    this.audit.note(event);
    for (const name of names) {
      const version = versionOf(this.catalog.cached(name));
      this.#sightings = this.#sightings.filter((seen) =>
        seen.name !== name || seen.version !== version
      );
      try {
        this.#remember(name, version);
      } catch {
        // Then it shows as a change on disk too, which is better than not at all.
      }
    }
  }

  /** Gives each change that has been seen its entry. */
  settle(): void {
    this.#cancelSettle?.();
    this.#cancelSettle = undefined;
    if (!this.#isStarted) return;
    if (this.#edits > 0) return this.#settleSoon();
    const now = this.clock.elapsed();
    const { settled = [], missing = [] } = Object.groupBy(
      // One that is back was only being rewritten.
      this.#sightings.filter(({ name, version }) => version || !this.catalog.cached(name)),
      ({ name, version, at }) =>
        version || !this.catalog.mayReturn(name, now - at) ? "settled" : "missing",
    );
    try {
      this.#record(settled);
      this.#sightings = missing;
      if (missing.some(({ at }) => now - at < MISSING_MILLISECONDS)) this.#settleSoon();
    } catch {
      this.#settleSoon();
    }
  }

  #see(name: string, script: Script | undefined): void {
    // A file that cannot be read has not changed for all that is known.
    if (script && !script.digest) return;
    this.#sightings.push({ name, version: versionOf(script), at: this.clock.elapsed() });
    if (this.#isStarted) this.#settleSoon();
  }

  #settleSoon(): void {
    this.#cancelSettle ??= this.clock.after(LOOK_AGAIN_MILLISECONDS, () => this.settle());
  }

  #record(sightings: readonly Sighting[]): void {
    const hasLooked = this.#hasLooked.get();
    const differs = ({ name, version }: Sighting): boolean => version !== this.#known(name);
    if (hasLooked && !sightings.some(differs)) return;
    this.database.transaction(() => {
      for (const { name, version } of sightings) {
        const known = this.#known(name);
        if (version === known) continue;
        this.#remember(name, version);
        const detail = version ? `${known ? "Changed" : "Added"}; now ${version}` : "Removed";
        if (hasLooked) this.audit.note({ action: "changed-on-disk", script: name, detail });
      }
      this.#hasLooked.set(true);
    });
  }

  #known(name: string): string | undefined {
    const sql = "SELECT version FROM versions WHERE script = ?";
    return this.database.get<{ version: string }>(sql, name)?.version;
  }

  #remember(name: string, version: string | undefined): void {
    if (version) this.database.run("INSERT OR REPLACE INTO versions VALUES (?, ?)", name, version);
    else this.database.run("DELETE FROM versions WHERE script = ?", name);
  }
}

/** A large program is not read whole at each start. */
function versionOf(script: Script | undefined): string | undefined {
  return script?.partlyRead
    ? `${script.partlyRead.size} bytes, modified ${new Date(script.lastModified).toISOString()}`
    : script?.digest && `SHA-256 ${script.digest}`;
}
