import { baseEnvironment, type EnvironmentSettings } from "./execution/environment.ts";
import type { RetentionLimits } from "./history/retention.ts";
import type { NotifierSettings } from "./notify/notifier.ts";
import type { RunConfig } from "./runs/context.ts";
import type { QueueLimits } from "./runs/queue/queue.ts";
import type { KnownCallers } from "./scripts/unknown-callers.ts";
import { type BrokerSettings, type FleetSettings, labelsOf } from "./workers/settings.ts";

export interface EngineSettings extends EnvironmentSettings, NotifierSettings, ReloadableSettings {
  dataDir: string;
  tmpDir: string;
  monitorScripts: boolean;
  timeZone: string;
  gitEnabled: boolean | undefined;
  limits: QueueLimits & { output: number };
  history: RetentionLimits & { keepAudit: number };
  broker?: BrokerSettings;
  version: string;
}

export interface ReloadableSettings extends Pick<NotifierSettings, "smtp" | "notify"> {
  fleet: FleetSettings;
  /** Every secret of the config, none of which a script may inherit. */
  secretValues: ReadonlySet<string>;
  /** Those under `secrets`. */
  secrets: ReadonlyMap<string, string>;
  callers: KnownCallers;
}

/** What the engine makes of the config. It is replaced as a whole when that is reloaded. */
export interface CurrentConfig extends RunConfig {
  timeZone: string;
  channels: NotifierSettings["notify"]["channels"];
  workers: FleetSettings["workers"];
  /** Also the secrets of earlier configs, which our own environment may still hold. */
  hidden: ReadonlySet<string>;
  environment: Record<string, string>;
}

/** `settings` are those of the start. */
export function currentConfigOf(
  settings: EngineSettings,
  reloaded: ReloadableSettings = settings,
  before?: CurrentConfig,
): CurrentConfig {
  const { secrets, callers, notify } = reloaded;
  // Only a restart connects to a broker.
  const { workers } = (settings.broker ? reloaded : settings).fleet;
  const hidden = reloaded.secretValues.union(before?.hidden ?? new Set<string>());
  return {
    timeZone: settings.timeZone,
    secrets,
    callers,
    channels: notify.channels,
    workers,
    workerLabels: labelsOf(workers),
    hidden,
    environment: baseEnvironment(settings, hidden),
  };
}
