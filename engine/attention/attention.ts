import type { Clock } from "../base/clock.ts";
import { causeOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Database } from "../database.ts";
import { recipientsOf } from "../header/fields.ts";
import type { Recorder } from "../history/recorder.ts";
import type { Check, Sources } from "./check.ts";
import { CHECKS } from "./checks.ts";
import { Entries } from "./entries.ts";
import { Expectations } from "./expectations.ts";
import { type Concern, type Item, keyOf } from "./item.ts";
import { type Entry, type NoticePlan, planNotices } from "./notice-plan.ts";
import { type Survey, survey } from "./survey.ts";

export interface AttentionContext extends Omit<Sources, "expectations" | "reports"> {
  database: Database;
  recorder: Pick<Recorder, "flush">;
  clock: Clock;
  log: Log;
}

const POLL_EVERY = 5000;
/** For what changes with time alone, such as a schedule that runs out. */
const LOOK_AT_LEAST_EVERY = 5 * 60_000;
/** However much happens, there is one look in this time, or fewer where they would take over that share of it. */
const LOOK_SOON = 500;
const SHARE_OF_TIME = 0.02;

/** The list of what needs attention. It is derived; only what has been seen and told is stored. */
export class Attention {
  readonly #sources: Sources;
  readonly #entries: Entries;
  readonly #reports = new Map<string, Concern>();
  #stopLooking: (() => void) | undefined;
  #cancelSoon: (() => void) | undefined;
  #cancelWake: (() => void) | undefined;
  #polled = "";
  #lookedAt = 0;
  #rest = LOOK_SOON;
  #lastError = "";

  constructor(private readonly context: AttentionContext) {
    const expectations = new Expectations(context.database, context.catalog);
    this.#sources = { ...context, expectations, reports: this.#reports };
    this.#entries = new Entries(context.database);
  }

  list(): Item[] {
    const now = this.context.clock.now();
    return CHECKS.flatMap((check) => [...this.#survey(check, now).items.values()]);
  }

  /** Sets or clears a `server` item of which only the caller knows. */
  report(subject: string, concern: Concern | undefined): void {
    if (concern) this.#reports.set(subject, concern);
    else this.#reports.delete(subject);
    this.lookSoon();
  }

  start(): void {
    this.#stopLooking = this.context.clock.every(POLL_EVERY, () => this.#poll());
    this.#look();
  }

  /** After anything that may have changed the list. */
  lookSoon(): void {
    if (!this.#stopLooking) return;
    this.#cancelSoon ??= this.context.clock.after(this.#rest, () => this.#look());
  }

  /** What is listed by now is stored first, so that the next server goes on from there. */
  stop(): void {
    if (this.#cancelSoon) this.#look();
    for (const cancel of [this.#stopLooking, this.#cancelSoon, this.#cancelWake]) cancel?.();
    this.#stopLooking = undefined;
  }

  /** As `History.rename`. */
  rename(from: string, to: string): () => void {
    const steps = [this.#sources.expectations, this.#entries].map((part) => part.rename(from, to));
    return () => steps.forEach((step) => step());
  }

  #survey(check: Check, now: number): Survey {
    const found = survey(check, this.#sources, this.#entries.all, now);
    if ("error" in found) this.#complain(found.error);
    return found;
  }

  /** A whole look is spared while the polled checks find what they found before. */
  #poll(): void {
    const { clock } = this.context;
    const polled = CHECKS.filter(({ isPolled }) => isPolled)
      .flatMap((check) => [...this.#survey(check, clock.now()).items.keys()]).join();
    const isStale = clock.elapsed() - this.#lookedAt >= LOOK_AT_LEAST_EVERY;
    if (polled !== this.#polled || isStale) this.#look();
    this.#polled = polled;
  }

  #look(): void {
    const { clock, notifier, recorder } = this.context;
    // An outcome that a full disk has held back may end an item.
    recorder.flush();
    for (const cancel of [this.#cancelSoon, this.#cancelWake]) cancel?.();
    this.#cancelSoon = undefined;
    const now = clock.now();
    this.#lookedAt = clock.elapsed();
    let wakeAt = this.#succeeds(() => this.#sources.expectations.update(now))
      ? Infinity
      : now + 1000;

    const found = new Map<string, Pick<Entry, "item" | "recipients">>();
    for (const check of CHECKS.filter(({ tells }) => tells !== "nobody")) {
      const { items, nextAt } = this.#survey(check, now);
      wakeAt = Math.min(wakeAt, nextAt);
      for (const [key, item] of items) {
        const recipients = check.tells === "recipients" ? this.#recipientsOf(key, item) : undefined;
        found.set(key, { item, recipients });
      }
    }
    const plan = planNotices(this.#entries.all, found, (one) => notifier.isHeard(one), now);
    const isSaved = this.#succeeds(() =>
      this.#entries.save(plan.entries, () => notifier.announce(plan.notices))
    );
    if (!isSaved) this.#tellWithoutDatabase(plan);
    wakeAt = Math.min(wakeAt, isSaved ? plan.wakeAt : now + 1000);
    if (wakeAt < Infinity) this.#cancelWake = clock.at(wakeAt, () => this.#look());
    const earned = (clock.elapsed() - this.#lookedAt) / SHARE_OF_TIME;
    this.#rest = Math.min(Math.max(LOOK_SOON, earned), POLL_EVERY);
  }

  #recipientsOf(key: string, { script = "" }: Item): Entry["recipients"] {
    const { catalog, queue } = this.context;
    const { header, halfWritten } = catalog.cached(script) ?? {};
    if (header && !halfWritten) return recipientsOf(header);
    return this.#entries.all.get(key)?.recipients ?? queue.jobsOf(script)[0]?.pending.recipients ??
      {};
  }

  /** The server's own faults cannot wait for a database that may be one of them. The rest can. */
  #tellWithoutDatabase({ entries, notices }: NoticePlan): void {
    const kept = new Map(entries);
    for (const notice of notices.filter(({ kind }) => kind !== "server")) {
      const before = this.#entries.all.get(keyOf(notice));
      if (before) kept.set(keyOf(notice), before);
      else kept.delete(keyOf(notice));
    }
    this.#entries.all = kept;
    this.context.notifier.announceAtOnce(notices.filter(({ kind }) => kind === "server"));
  }

  #succeeds(work: () => void): boolean {
    try {
      work();
      return true;
    } catch (error) {
      this.#complain(error);
      return false;
    }
  }

  #complain(error: unknown): void {
    const cause = causeOf(error);
    if (cause !== this.#lastError) {
      this.context.log.error("Cannot see to what needs attention", { cause });
    }
    this.#lastError = cause;
  }
}
