import { type Clock, sleep } from "../base/clock.ts";
import { causeOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Database } from "../database.ts";
import { type StreamName, STREAMS } from "../execution/outcome.ts";
import { startAndEnd } from "../output/excerpt.ts";
import type { OutputFiles } from "../output/output.ts";
import { mayHavePasswords, type Run } from "../run.ts";
import type { History } from "./history.ts";

/** Of each stream: all of it, or half from its start and half from its end. */
const OUTPUT_BYTES = 16 * 1024;
const VALUE_CHARACTERS = 4096;
/** Under load, most runs are pruned before then. */
const DELAY_MILLISECONDS = 10_000;
const YIELD_AFTER_MILLISECONDS = 20;

/** The text that `q` finds, for each finished run. It is indexed a little later, in batches. */
export class SearchIndex {
  #cancelTimer: (() => void) | undefined;
  #working = Promise.resolve();
  #stopped = false;

  constructor(
    private readonly database: Database,
    private readonly history: History,
    private readonly output: OutputFiles,
    private readonly log: Log,
    private readonly clock: Clock,
  ) {
    this.#schedule();
  }

  /** Only writes, for the caller's transaction. `passwords` are the run's, which are not kept. */
  add(run: Run, passwords?: readonly string[]): void {
    if (passwords) return this.#store(run.id, this.textOf(run, passwords));
    this.database.run("INSERT OR IGNORE INTO unindexed VALUES (?)", run.id);
    this.#schedule();
  }

  textOf(run: Run, passwords?: readonly string[]): string {
    return searchTextOf(this.output, run, passwords);
  }

  /** Resolves when every finished run can be found, or the database refuses. */
  catchUp(): Promise<void> {
    return this.#working = this.#working.then(async () => {
      while (!this.#stopped && this.#indexSome()) await sleep(0, this.clock);
    }).catch((error: unknown) => this.log.warn("Cannot index runs yet", { cause: causeOf(error) }));
  }

  stop(): Promise<void> {
    this.#stopped = true;
    this.#cancelTimer?.();
    return this.#working;
  }

  #schedule(): void {
    if (this.#stopped) return;
    this.#cancelTimer ??= this.clock.after(DELAY_MILLISECONDS, () => {
      this.#cancelTimer = undefined;
      void this.catchUp();
    });
  }

  #indexSome(): boolean {
    const waiting = this.database.all<{ id: number }>(
      "SELECT id FROM unindexed ORDER BY id LIMIT 500",
    );
    if (waiting.length === 0) return false;
    const began = this.clock.elapsed();
    this.database.transaction(() => {
      for (const { id } of waiting) {
        const run = this.history.get(id);
        if (run) this.#store(id, this.textOf(run));
        this.database.run("DELETE FROM unindexed WHERE id = ?", id);
        if (this.clock.elapsed() - began > YIELD_AFTER_MILLISECONDS) return;
      }
    });
    return true;
  }

  #store(id: number, text: string): void {
    if (text.trim() !== "") {
      this.database.run("INSERT INTO search (rowid, text) VALUES (?, ?)", id, text);
    }
  }
}

/** In lower case. Where a run may have had passwords that are not known now, without its output. */
export function searchTextOf(files: OutputFiles, run: Run, passwords?: readonly string[]): string {
  const { values, uploads = [] } = run.params;
  const isSafe = passwords || !mayHavePasswords(run);
  const output = isSafe ? STREAMS.map((stream) => searchedPartOf(files, run, stream)) : [];
  const text = [
    ...Object.entries(values).map(([name, value]) => `${name}=${value.slice(0, VALUE_CHARACTERS)}`),
    ...uploads.map(({ filename }) => filename),
    ...output,
  ].join("\n").toLowerCase();
  return (passwords ?? []).flatMap((password) => password.toLowerCase().split(/[\r\n]/)).filter(
    Boolean,
  )
    .reduce((text, password) => text.replaceAll(password, "\n"), text);
}

export function searchedPartOf(files: OutputFiles, run: Run, stream: StreamName): string {
  return startAndEnd(files.stored(run, stream), OUTPUT_BYTES, "");
}
