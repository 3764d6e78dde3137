import type { Database } from "../database.ts";
import { keyOf } from "./item.ts";
import type { Entry } from "./notice-plan.ts";

/** What has been seen and told. Memory goes first, since a full disk is one of the things to tell. */
export class Entries {
  all: ReadonlyMap<string, Entry>;
  #stored: ReadonlyMap<string, Entry>;

  constructor(private readonly database: Database) {
    const rows = database.all<{ key: string; record: string }>("SELECT * FROM attention");
    this.all = this.#stored = new Map(rows.map(({ key, record }) => [key, JSON.parse(record)]));
  }

  /** Stores `entries` together with `alongside`, which must not be needed unless they differ. */
  save(entries: ReadonlyMap<string, Entry>, alongside: () => void): void {
    const times = (entry: Entry | undefined): string => `${entry?.seenAt} ${entry?.toldAt}`;
    const keys = new Set([...this.#stored.keys(), ...entries.keys()]);
    const changed = [...keys].filter((key) =>
      times(entries.get(key)) !== times(this.#stored.get(key))
    );
    if (changed.length > 0) {
      this.database.transaction(() => {
        for (const key of changed) this.#write(key, entries.get(key));
        alongside();
      });
    }
    this.all = this.#stored = entries;
  }

  /** As `History.rename`. */
  rename(from: string, to: string): () => void {
    const renamed = new Map([...this.all].map(([key, entry]) => {
      if (entry.item.script !== from) return [key, entry];
      const item = { ...entry.item, script: to };
      return [keyOf(item), { ...entry, item }];
    }));
    this.database.run("DELETE FROM attention");
    for (const [key, entry] of renamed) this.#write(key, entry);
    return () => this.all = this.#stored = renamed;
  }

  #write(key: string, entry: Entry | undefined): void {
    if (!entry) return void this.database.run("DELETE FROM attention WHERE key = ?", key);
    this.database.run("INSERT OR REPLACE INTO attention VALUES (?, ?)", key, JSON.stringify(entry));
  }
}

/** For the transaction that notes a restore: what the copy had told may be long over. */
export function forgetTold(database: Database): void {
  database.run("DELETE FROM attention");
}
