import type { Conclusion } from "../../history/recorder.ts";
import { type Chain, endsInFailure, isChoicesOrPreview, type Run } from "../../run.ts";
import type { Catalog } from "../../scripts/catalog.ts";
import type { Script } from "../../scripts/script.ts";
import type { RunContext } from "../context.ts";
import type { Pauses } from "../pauses.ts";
import type { Runner } from "../runner.ts";
import { Followers } from "./followers.ts";
import { type Join, Joins, type Link, renamedIn } from "./joins.ts";

/** With more, a few scripts that all follow `*` would start each other in every possible order. */
const MAX_WILDCARDS = 2;

/** Decides what a run's end starts. No script comes after itself, so each chain ends. */
export class Chains {
  readonly #followers: Followers;
  readonly #joins: Joins;

  constructor(
    catalog: Catalog,
    private readonly runner: Pick<Runner, "follow" | "jobs">,
    private readonly pauses: Pauses,
    private readonly context: Pick<RunContext, "database" | "history">,
  ) {
    this.#followers = new Followers(catalog);
    this.#joins = new Joins(context.database);
  }

  /** Within the transaction that records the outcome, so that a crash neither drops nor doubles a follower. */
  conclude({ run, pending }: Conclusion): void {
    // Opening a form must start nothing, and a follower that asks the same script would never end.
    if (isChoicesOrPreview(run.trigger)) return;
    const before: Chain = pending?.chain ?? { scripts: [], wildcards: 0 };
    const root = before.root ?? run.id;
    const user = before.user ?? run.user ?? undefined;
    const hasFailed = endsInFailure(run) && !pending?.cancelled;
    const on = run.state === "succeeded" ? "success" : hasFailed ? "failure" : undefined;
    const scripts = [...before.scripts, run.script];
    const followers = on ? this.#followers.of(run.script) : [];
    for (const script of followers.flatMap((name) => this.#unpaused(name) ?? [])) {
      const names = namesOf(script, on);
      const wildcards = before.wildcards + Number(!names.has(run.script));
      const applies = names.has(run.script) || (names.has("*") && wildcards <= MAX_WILDCARDS);
      if (!applies || scripts.includes(script.name)) continue;
      const chain = { root, scripts, wildcards, user, account: pending?.account };
      const isJoin = on === "success" && names.size > 1 && !names.has("*");
      if (isJoin) this.#joins.arrive({ script: script.name, runId: run.id, chain });
      else this.runner.follow(script, run, chain);
    }
    if (pending?.chain || followers.length > 0) this.#startJoins(root, run);
  }

  /** For the transaction that notes a restore. */
  forgetJoins(): void {
    this.#joins.clear();
  }

  /** As `History.rename`. */
  rename(from: string, to: string): () => void {
    this.#joins.rename(from, to);
    const renamed = this.runner.jobs().flatMap(({ run, pending }) => {
      if (!pending.chain?.scripts.includes(from)) return [];
      const chain = renamedIn(pending.chain, from, to);
      this.context.history.update({ ...run, pending: { ...pending, chain } });
      return { pending, chain };
    });
    return () => renamed.forEach(({ pending, chain }) => pending.chain = chain);
  }

  #unpaused(name: string): Script | undefined {
    return this.pauses.holding(name) ? undefined : this.#followers.get(name);
  }

  #startJoins(root: number, ended: Run): void {
    for (let join; (join = this.#readyJoin(root));) {
      this.#joins.remove(join);
      const script = this.#unpaused(join.script);
      const after = join.runId === ended.id ? ended : this.context.history.get(join.runId);
      if (!script || !after) continue;
      // Its lines may have changed while it waited.
      const names = namesOf(script, "success");
      if (names.has(after.script) || names.has("*")) this.runner.follow(script, after, join.chain);
    }
  }

  /** One for which no predecessor can still come. Of joins in a circle, the first has to go ahead. */
  #readyJoin(root: number): Join | undefined {
    const waiting = this.#joins.waitingIn(root);
    if (waiting.length === 0) return undefined;
    const going = this.#joins.goingIn(root);
    const ready = waiting.find(({ script }) => {
      const follower = this.#followers.get(script);
      const awaited = follower ? namesOf(follower, "success") : new Set<string>();
      return ![...going, ...waiting].some((source) => this.#mayLeadTo(awaited, source, script));
    });
    return ready ?? (going.length === 0 ? waiting[0] : undefined);
  }

  /** Whether one of `awaited` may yet run because of `source`, by a way that is not through `join`. */
  #mayLeadTo(awaited: ReadonlySet<string>, source: Link, join: string): boolean {
    const barred = new Set([join, ...source.chain.scripts]);
    const reached = new Set(source.script === join ? [] : [source.script]);
    for (const script of reached) {
      if (awaited.has(script)) return true;
      for (const name of this.#followers.of(script)) {
        if (!barred.has(name) && this.#followers.get(name)) reached.add(name);
      }
    }
    return false;
  }
}

function namesOf({ header }: Script, on: "success" | "failure" | undefined): Set<string> {
  return new Set(header.after.filter((link) => link.on === on).map((link) => link.script));
}
