import type { Clock } from "../../base/clock.ts";
import { causeOf } from "../../base/errors.ts";
import { decodeText } from "../../base/text.ts";
import type { Run } from "../../run.ts";
import type { Catalog } from "../../scripts/catalog.ts";
import { faultInLister } from "../../scripts/listers.ts";
import type { Script } from "../../scripts/script.ts";
import type { ListingRuns } from "./listing-runs.ts";

/** Labels by value, in the script's order. */
export type List = ReadonlyMap<string, string>;

/** A fault goes on from the script's name. `detail` and `run` are for those who may see it. */
export type Listing = { list: List } | { fault: string; detail?: string; run?: Run };

export interface Asker {
  user?: string | null;
  /** A schedule or a chain: it waits as long as the queue takes, and is never denied a look. */
  isAutomatic?: boolean;
}

/** Times are elapsed ones. */
interface Memory {
  known?: { list: List; until: number };
  failed?: { listing: Listing; inARow: number; at: number };
  coming?: Promise<Listing>;
  /** The last time that a value which the list lacks caused a look. */
  recheckedAt?: number;
}

const MAX_LINES = 10_000;
const REMEMBERED_MILLISECONDS = 30_000;
const BETWEEN_LOOKS_MILLISECONDS = 5000;
const FAILURES_BEFORE_REST = 3;

/** What listing scripts print, remembered, and looked up by one run for all who ask. */
export class Listings {
  /** By the object, which an edit or a rename replaces. */
  readonly #memories = new WeakMap<Script, Memory>();

  constructor(
    private readonly catalog: Catalog,
    private readonly runs: ListingRuns,
    private readonly clock: Clock,
  ) {}

  /** A remembered list that lacks one of `expected` is looked up anew. Never rejects. */
  of(name: string, asker: Asker, expected: readonly string[] = []): Listing | Promise<Listing> {
    const fault = faultInLister(name, (name) => this.catalog.get(name)?.header);
    const script = this.catalog.cached(name);
    if (fault || !script) return { fault: fault ?? "does not exist" };
    const memory = this.#memories.get(script) ?? {};
    this.#memories.set(script, memory);

    const now = this.clock.elapsed();
    const isTooSoon = (last = -Infinity): boolean =>
      !asker.isAutomatic && now - last < BETWEEN_LOOKS_MILLISECONDS;
    const { known, failed, coming } = memory;
    const list = known && now < known.until ? known.list : undefined;
    if (list && expected.every((value) => list.has(value))) return { list };
    if (coming) return coming;
    if (list) {
      if (isTooSoon(memory.recheckedAt)) return failed?.listing ?? { list };
      memory.recheckedAt = now;
    } else if (failed && failed.inARow >= FAILURES_BEFORE_REST && isTooSoon(failed.at)) {
      return failed.listing;
    }
    return memory.coming = this.#look(name, asker).then((listing) => {
      const at = this.clock.elapsed();
      memory.coming = memory.failed = undefined;
      const until = at + (script.header.cache || REMEMBERED_MILLISECONDS);
      if ("fault" in listing) memory.failed = { listing, inARow: (failed?.inARow ?? 0) + 1, at };
      else memory.known = { ...listing, until };
      return listing;
    });
  }

  async #look(script: string, { user }: Asker): Promise<Listing> {
    try {
      const started = await this.runs.start(script, user);
      const answer = await started.answer;
      const listing = "fault" in answer ? answer : parseList(answer.stdout);
      return "fault" in listing ? { ...listing, run: started.run } : listing;
    } catch (error) {
      return { fault: "could not be started", detail: causeOf(error) };
    }
  }
}

/** A value a line, perhaps with a tab and a label. Of equal values the first counts. */
function parseList(stdout: Uint8Array): Listing {
  const lines = decodeText(stdout).split("\n").filter((line) => line.trim() !== "");
  if (lines.length > MAX_LINES) {
    return { fault: `gave over ${MAX_LINES.toLocaleString("en")} lines` };
  }
  const list = new Map<string, string>();
  for (const line of lines) {
    const [value = "", ...label] = line.split("\t").map((column) => column.trim());
    if (value !== "" && !list.has(value)) list.set(value, label.join(" ").trim() || value);
  }
  return { list };
}
