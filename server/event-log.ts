import { Emitter } from "../engine/base/emitter.ts";
import type { Engine } from "../engine/engine.ts";
import type { Header } from "../engine/header/fields.ts";
import { reportOf } from "../engine/history/report.ts";
import type { Run } from "../engine/run.ts";
import { ALL_SCRIPTS } from "../engine/runs/pauses.ts";
import type { RunEvent, ScriptEvent } from "./schemas.ts";

export type LoggedEvent =
  | { type: "run"; data: RunEvent }
  | { type: "script"; data: ScriptEvent; before: Pick<Header, "access"> | undefined };

const CAPACITY = 8192;

/** The latest events, in a ring that all clients share; a client is only a position in it. */
export class EventLog {
  readonly appended = new Emitter<void>();
  readonly #ring: LoggedEvent[] = [];
  /** Tells this server's ids from those of one before a restart. */
  readonly #epoch = crypto.randomUUID().slice(0, 8);
  #end = 0;

  constructor({ catalog, recorder, notifier, pauses }: Engine) {
    const appendRun = (run: Run | undefined): void => {
      if (!run) return;
      // Parameters can be large, and the ring's size has to stay bounded.
      const { params: _params, results: _results, after: _after, ...data } = reportOf(run);
      this.#append({ type: "run", data });
    };
    recorder.changes.listen(appendRun);
    recorder.amendments.listen(appendRun);
    notifier.outbox.changes.listen((id) => appendRun(recorder.find(id)));
    pauses.changes.listen((paused) => {
      for (
        const name of paused === ALL_SCRIPTS ? catalog.list().map(({ name }) => name) : [paused]
      ) {
        this.#append({ type: "script", data: { name, change: "changed" }, before: undefined });
      }
    });
    catalog.changes.listen(({ name, script, previous }) => {
      const change = !script ? "removed" : previous ? "changed" : "added";
      this.#append({
        type: "script",
        data: { name, change },
        before: previous && { access: previous.header.access },
      });
    });
  }

  /** The position after the newest event. */
  get end(): number {
    return this.#end;
  }

  /** Undefined once the event has been overwritten. */
  at(position: number): LoggedEvent | undefined {
    const held = position >= Math.max(0, this.#end - CAPACITY) && position < this.#end;
    return held ? this.#ring[position % CAPACITY] : undefined;
  }

  idOf(position: number): string {
    return `${this.#epoch}-${position}`;
  }

  /** -1 for an id that this server did not give out. */
  positionOf(id: string): number {
    const [, epoch, position] = /^(\w+)-(\d+)$/.exec(id) ?? [];
    return epoch === this.#epoch && Number(position) <= this.#end ? Number(position) : -1;
  }

  #append(event: LoggedEvent): void {
    this.#ring[this.#end++ % CAPACITY] = event;
    this.appended.emit();
  }
}
