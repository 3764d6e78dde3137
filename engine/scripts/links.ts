import { memo } from "../base/memo.ts";
import type { Header } from "../header/fields.ts";

export type Linked = { name: string; header: Header };

/** How scripts follow each other. Worked out once for them all, since a chain may be long. */
export class Links {
  readonly #headers: Map<string, Header>;
  /** By each name in their lines. */
  readonly #followers = new Map<string, string[]>();
  #circles: Map<string, string> | undefined;
  #sources: Map<string, string> | undefined;

  /** The same for the same list. */
  static readonly of: (scripts: readonly Linked[]) => Links = memo((scripts) => new Links(scripts));

  /** Of two with one name, the later counts. */
  constructor(scripts: readonly Linked[]) {
    this.#headers = new Map(scripts.map(({ name, header }) => [name, header]));
    for (const [name, { after }] of this.#headers) {
      for (const { script } of after) {
        this.#followers.set(script, this.#followers.get(script) ?? []).get(script)?.push(name);
      }
    }
  }

  has(name: string): boolean {
    return this.#headers.has(name);
  }

  headerOf(name: string): Header | undefined {
    return this.#headers.get(name);
  }

  /** Whether each comes after the other, however many steps lie between. */
  areInCircle(one: string, other: string): boolean {
    const circles = this.#circles ??= this.#findCircles();
    return circles.has(one) && circles.get(one) === circles.get(other);
  }

  /** A public script that is `name`, or leads to it. `*` is any. */
  publicSourceOf(name: string): string | undefined {
    return (this.#sources ??= this.#findSources()).get(name);
  }

  /** Kosaraju's algorithm, without recursion. Gives each script the first of its circle. */
  #findCircles(): Map<string, string> {
    const finished: string[] = [];
    const seen = new Set<string>();
    const stack = [...this.#headers.keys()].map((name) => ({ name, isDone: false }));
    for (let step; (step = stack.pop());) {
      const { name, isDone } = step;
      if (isDone) finished.push(name);
      if (seen.has(name)) continue;
      seen.add(name);
      stack.push({ name, isDone: true });
      for (const next of this.#followers.get(name) ?? []) stack.push({ name: next, isDone: false });
    }
    const circles = new Map<string, string>();
    for (const first of finished.reverse()) {
      const members = [first];
      for (const name of members) {
        if (circles.has(name) || !this.has(name)) continue;
        circles.set(name, first);
        for (const { script } of this.#headers.get(name)?.after ?? []) members.push(script);
      }
    }
    return circles;
  }

  #findSources(): Map<string, string> {
    const sources = new Map<string, string>();
    for (const [name, { access, enabled }] of this.#headers) {
      if (access === "public" && enabled) sources.set(name, name).set("*", name);
    }
    for (const [name, source] of sources) {
      for (const next of this.#followers.get(name) ?? []) {
        if (!sources.has(next) && this.#headers.get(next)?.enabled) sources.set(next, source);
      }
    }
    return sources;
  }
}
