import type { Engine } from "../engine/engine.ts";
import type { Header } from "../engine/header/fields.ts";
import type { Summary } from "../engine/history/history.ts";
import type { Pause } from "../engine/runs/pauses.ts";
import { askedBy } from "../engine/scripts/listers.ts";
import type { Script } from "../engine/scripts/script.ts";
import { type Caller, isGuest, visibleTo } from "./access/caller.ts";
import { JsonArray } from "./json-array.ts";
import type { AccessSettings } from "./settings.ts";
import type { Views } from "./views.ts";

/** A script's JSON, with all that it was made from besides the script. */
interface Rendered {
  json: string;
  summary: Summary | undefined;
  missed: boolean;
  pause: Pause | undefined;
  nextRun: number | null;
  access: AccessSettings;
}

/** The list of scripts as JSON. What an idle script contributes is kept until it changes. */
export class ScriptList {
  readonly #array = new JsonArray();
  readonly #rendered = new WeakMap<Script, Rendered>();
  /** By position. It spares a quiet server the look at each script, which is half the work. */
  #last: { kept: (string | undefined)[]; sources: unknown[] } = { kept: [], sources: [] };

  constructor(
    private readonly engine: Engine,
    private readonly views: Views,
    private readonly access: { readonly settings: AccessSettings },
  ) {}

  bytesFor(caller: Caller): ReadableStream<Uint8Array> {
    const scripts = visibleTo(caller, this.engine.scripts());
    if (isGuest(caller)) {
      return this.#array.bytesOf(scripts.map((script) => this.#freshJson(script, caller)));
    }
    const { database, pauses } = this.engine;
    // Runs, schedules and pauses change only with a write, except that a pause also runs out.
    const sources = [scripts, database.writes, pauses.countInForce(), this.access.settings];
    if (sources.some((source, at) => source !== this.#last.sources[at])) {
      this.#last = { kept: scripts.map((script) => this.#keptJson(script, caller)), sources };
    }
    const { kept } = this.#last;
    return this.#array.bytesOf(
      scripts.map((script, position) => kept[position] ?? this.#freshJson(script, caller)),
    );
  }

  /** Undefined for a script whose JSON cannot be kept. */
  #keptJson(script: Script, caller: Caller): string | undefined {
    const { history, pauses, runner } = this.engine;
    const { name } = script;
    if (runner.queue.has(name)) return undefined;
    const summary = history.summary(name);
    const missed = history.hasMissed(name);
    const pause = pauses.holding(name);
    const nextRun = this.engine.nextRun(name);
    const access = this.access.settings;
    const kept = this.#rendered.get(script);
    if (
      kept && kept.summary === summary && kept.missed === missed && kept.pause === pause &&
      kept.nextRun === nextRun && kept.access === access
    ) return kept.json;

    if (!standsAlone(script.header)) return undefined;
    const json = this.#freshJson(script, caller);
    this.#rendered.set(script, { json, summary, missed, pause, nextRun, access });
    return json;
  }

  #freshJson(script: Script, caller: Caller): string {
    return JSON.stringify(this.views.scriptInfo(script, caller));
  }
}

/** Whether the script's JSON depends on neither the caller, other scripts nor requests for approval. */
function standsAlone(header: Header): boolean {
  const { after, env, workingDirectory, approve } = header;
  return after.length + Object.keys(env).length + askedBy(header).length === 0 &&
    !workingDirectory && !approve;
}
