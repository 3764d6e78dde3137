import type { Audit } from "../audit/audit.ts";
import type { Database } from "../database.ts";
import type { Host } from "../execution/execute.ts";
import type { History } from "../history/history.ts";
import type { Recorder } from "../history/recorder.ts";
import type { OutputFiles } from "../output/output.ts";
import type { KnownCallers } from "../scripts/unknown-callers.ts";
import type { SecretValues } from "./secrets.ts";

/** What a reload may change about whether and how scripts run. */
export interface RunConfig {
  secrets: SecretValues;
  callers: KnownCallers;
  /** The names and labels of the workers. */
  workerLabels: ReadonlySet<string>;
}

/** What the parts of the engine that deal with runs are given. */
export interface RunContext extends Host {
  audit: Pick<Audit, "note" | "noteWith">;
  database: Database;
  output: OutputFiles;
  history: History;
  recorder: Recorder;
  timeZone: string;
  /** The same object until the config is reloaded. */
  config(): RunConfig;
  workers: {
    /** Names, in the config's order. */
    withLabel(label: string): string[];
    /** A label that no other worker has. */
    labelOfOnly(name: string): string;
  };
}
