import { compareText } from "../../base/text.ts";
import type { Catalog } from "../../scripts/catalog.ts";
import type { Script } from "../../scripts/script.ts";

/** Knows which scripts follow which. One that is away stays, since its run will wait for it. */
export class Followers {
  readonly #scripts = new Map<string, Script>();
  /** By each name in their `After` and `AfterFailure` lines. */
  #index: Map<string, Set<Script>> | undefined;

  constructor(private readonly catalog: Catalog) {
    catalog.changes.listen(({ name, script }) => {
      if (!script || script.halfWritten) return;
      if (script.header.after.length > 0 && script.header.enabled && !script.held) {
        this.#scripts.set(name, script);
        this.#index = undefined;
      } else this.#forget(name);
    });
  }

  /** As its file is now. Undefined if it no longer follows anything. */
  get(name: string): Script | undefined {
    if (!this.catalog.get(name) && !this.catalog.mayReturn(name, Infinity)) this.#forget(name);
    return this.#scripts.get(name);
  }

  /** The names of those that may follow the script, on either outcome, in order. */
  of(name: string): string[] {
    const index = this.#index ??= this.#indexed();
    const followers = new Set([...index.get(name) ?? [], ...index.get("*") ?? []]);
    return [...followers].map((script) => script.name).sort(compareText);
  }

  #forget(name: string): void {
    if (this.#scripts.delete(name)) this.#index = undefined;
  }

  #indexed(): Map<string, Set<Script>> {
    const index = new Map<string, Set<Script>>();
    for (const script of this.#scripts.values()) {
      for (const link of script.header.after) {
        index.set(link.script, (index.get(link.script) ?? new Set<Script>()).add(script));
      }
    }
    return index;
  }
}
