import type { Database } from "../database.ts";
import type { History } from "../history/history.ts";
import type { Needs } from "../needs/needs.ts";
import type { Notifier } from "../notify/notifier.ts";
import type { OutputFiles } from "../output/output.ts";
import type { Approvals } from "../runs/approval/approvals.ts";
import type { Pauses } from "../runs/pauses.ts";
import type { RunQueue } from "../runs/queue/queue.ts";
import type { Scheduler } from "../schedule/scheduler.ts";
import type { Catalog } from "../scripts/catalog.ts";
import type { DiagnosisContext } from "../scripts/diagnose.ts";
import type { Fleet } from "../workers/server/fleet.ts";
import type { Expectations } from "./expectations.ts";
import type { Concern, Item } from "./item.ts";

/** All that the checks look at. */
export interface Sources {
  catalog: Catalog;
  database: Pick<Database, "isLocked">;
  history: History;
  output: OutputFiles;
  queue: RunQueue;
  approvals: Pick<Approvals, "waiting">;
  pauses: Pauses;
  scheduler: Pick<Scheduler, "hasSchedules">;
  notifier: Notifier;
  expectations: Expectations;
  needs: Needs;
  fleet?: Pick<Fleet, "connected" | "attendance" | "stranded">;
  dataDir: string;
  /** The same object until the config is reloaded. */
  config(): Omit<DiagnosisContext, "now" | "links">;
  fault(): string | undefined;
  /** What only the engine's owner knows, by subject. */
  reports: ReadonlyMap<string, Concern>;
}

/** A row of the table of checks. */
export interface Check {
  kind: string;
  /**
   * `recipients`: the script's error recipients, at once. `channels`: those of `notify.attention`,
   * once it has lasted. `nobody`: it has notifications of its own.
   */
  tells: "recipients" | "channels" | "nobody";
  /** What it looks at changes without a word, so it is asked every few seconds. */
  isPolled?: true;
  /** Its items are about unfinished runs, and end with those even while their script is away. */
  isOfRuns?: true;
  /** Called for each listing and each look, so it reads little more than memory. */
  find(sources: Sources, now: number): readonly Concern[];
  /** Whether an item that is no longer found may yet be true, as just after a start. It then stays. */
  isUnsure?(item: Item, sources: Sources): boolean;
}
