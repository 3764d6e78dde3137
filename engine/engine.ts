import { join } from "node:path";
import { Attention } from "./attention/attention.ts";
import { forgetTold } from "./attention/entries.ts";
import { Audit } from "./audit/audit.ts";
import { FileChanges } from "./audit/file-changes.ts";
import { claimDataDirectory, ensureWritable } from "./base/data-directory.ts";
import { DirectoryHealth } from "./base/directory-health.ts";
import { causeOf, Failure } from "./base/errors.ts";
import { isTaken } from "./base/files.ts";
import type { Log } from "./base/log.ts";
import { Database } from "./database.ts";
import { searchPath } from "./execution/environment.ts";
import { type Machine, THIS_MACHINE } from "./execution/machine.ts";
import { Workspace } from "./execution/workspace.ts";
import { healthCheck } from "./health.ts";
import { Deliveries } from "./history/deliveries.ts";
import { History } from "./history/history.ts";
import { importOriginalResult } from "./history/original-results.ts";
import { ProgressFile } from "./history/progress-file.ts";
import { Recorder } from "./history/recorder.ts";
import { noticeRestore, RESTORED } from "./history/restore.ts";
import { Retention } from "./history/retention.ts";
import { RunIds } from "./history/run-ids.ts";
import { SearchIndex } from "./history/search.ts";
import { Finder } from "./needs/finder.ts";
import { Needs } from "./needs/needs.ts";
import { Notifier, type Send } from "./notify/notifier.ts";
import { OutputFiles } from "./output/output.ts";
import { Renames } from "./rename/renames.ts";
import { isFinished } from "./run.ts";
import { Approvals } from "./runs/approval/approvals.ts";
import { Chains } from "./runs/chains/chains.ts";
import type { RunContext } from "./runs/context.ts";
import { Dispatcher } from "./runs/dispatcher.ts";
import { Pauses } from "./runs/pauses.ts";
import { RunQueue } from "./runs/queue/queue.ts";
import { recover } from "./runs/recovery.ts";
import { Runner } from "./runs/runner.ts";
import { noteBootDone, startBootScripts } from "./schedule/boot.ts";
import { Scheduler } from "./schedule/scheduler.ts";
import { Catalog } from "./scripts/catalog.ts";
import { Git } from "./scripts/git.ts";
import type { Script } from "./scripts/script.ts";
import { ScriptStore } from "./scripts/store.ts";
import { Watcher } from "./scripts/watcher.ts";
import {
  type CurrentConfig,
  currentConfigOf,
  type EngineSettings,
  type ReloadableSettings,
} from "./settings.ts";
import type { Fleet } from "./workers/server/fleet.ts";
import { labelsOf, onlyWorker } from "./workers/settings.ts";

export interface Engine {
  audit: Pick<Audit, "note" | "noteWith" | "list">;
  catalog: Catalog;
  store: ScriptStore;
  runner: Runner;
  approvals: Pick<Approvals, "decide" | "waiting">;
  recorder: Recorder;
  history: History;
  output: OutputFiles;
  notifier: Notifier;
  attention: Pick<Attention, "list" | "report">;
  needs: Pick<Needs, "problemsOf">;
  deliveries: Deliveries;
  pauses: Pauses;
  database: Database;
  /** Undefined without `nats` in the config. */
  fleet?: Omit<Fleet, "start" | "resume" | "reload" | "stop">;
  /** The same object until the config is reloaded. */
  config(): CurrentConfig;
  /** The scripts as they are on disk now, by name. */
  scripts(): readonly Script[];
  nextRun(script: string): number | null;
  upcoming: Scheduler["upcoming"];
  /** Why runs cannot be started or kept, if so. */
  fault(): string | undefined;
  /** Begins queued runs, schedules and deliveries. */
  start(): void;
  reload(settings: ReloadableSettings): void;
  /** Lets running scripts finish until `graceOver`. The history can be read until `close`. */
  shutDown(graceOver: Promise<void>): Promise<void>;
  close(): void;
}

/** What a simulation replaces. */
type StandIns = Machine & { send?: Send; openFleet?: typeof loadFleet };

/** Wires the engine's parts, and settles what an earlier server left. Runs nothing until `start`. */
export async function openEngine(
  settings: EngineSettings,
  log: Log,
  { send, openFleet = loadFleet, ...machine }: StandIns = THIS_MACHINE,
): Promise<Engine> {
  const { clock } = machine;
  const { privateDir, release } = claimDataDirectory(settings.dataDir);
  ensureWritable(settings.tmpDir, "tmp-dir");
  const databasePath = join(privateDir, "webact.db");
  const hadJournal = isTaken(`${databasePath}-wal`);
  const database = openDatabase(databasePath);
  let current = currentConfigOf(settings);

  const output = new OutputFiles(join(privateDir, "output"), settings.limits.output);
  const ids = new RunIds(privateDir, output.directory);
  const history = new History(database, ids);
  const workspace = new Workspace(settings.dataDir, settings.tmpDir, privateDir);
  const index = new SearchIndex(database, history, output, log, clock);
  const recorder = new Recorder(database, history, output, index, log, clock);
  const pauses = new Pauses(database, clock);
  const deliveries = new Deliveries(database, log);
  const audit = new Audit(database, settings.history.keepAudit, clock, log);
  const context: RunContext = {
    ...machine,
    audit,
    database,
    recorder,
    history,
    output,
    workspace,
    log,
    timeZone: settings.timeZone,
    environment: () => current.environment,
    config: () => current,
    workers: {
      withLabel: (label) =>
        current.workers.filter((entry) => labelsOf([entry]).has(label)).map(({ name }) => name),
      labelOfOnly: onlyWorker,
    },
  };
  const catalog = new Catalog(settings.scriptDir, searchPath(settings), log, clock);
  const fileChanges = new FileChanges(catalog, audit, database, clock);
  const git = new Git(settings.scriptDir, settings.gitEnabled, context.environment);
  const queue = new RunQueue(settings.limits, (script) => catalog.cached(script)?.header.lock);
  const dispatcher = new Dispatcher(catalog, queue, pauses, context);
  const runner = new Runner(catalog, dispatcher, context);
  const approvals = new Approvals(catalog, dispatcher, runner, context);
  const chains = new Chains(catalog, runner, pauses, context);
  const fleet = settings.broker &&
    await openFleet(settings.broker, settings.fleet, dispatcher, context);
  const retention = new Retention(database, history, output, settings.history, log, clock);
  const notifier = new Notifier(settings, context, send);
  const { outbox, events } = notifier;

  const progress = new ProgressFile(join(privateDir, "witness"));
  const restore = noticeRestore({ ...context, progress, hadJournal, lastGivenId: ids.last }, () => {
    outbox.dropAll(`it may have been sent before ${RESTORED}`);
    chains.forgetJoins();
    forgetTold(database);
    if (progress.found) noteBootDone(database, progress.found.boot);
  });

  history.advances.listen((run) => progress.note(run, clock.now()));
  catalog.changes.listen(({ name, previous }) =>
    previous ?? importOriginalResult(name, { ...context, index })
  );
  recorder.changes.listen((run) => isFinished(run) && retention.noteFinished(run));
  recorder.conclusions.listen((conclusion) => chains.conclude(conclusion));
  recorder.conclusions.listen((conclusion) => notifier.tell(conclusion));
  recorder.requests.listen((run) => notifier.askFor(run));

  const scheduler = new Scheduler({
    catalog,
    runner,
    pauses,
    restore,
    database,
    clock,
    timeZone: settings.timeZone,
    log,
  });
  const directories = new DirectoryHealth([
    [privateDir, "data-dir"],
    [settings.dataDir, "data-dir"],
    [workspace.inputsDir, "data-dir's .webact/inputs"],
    [output.directory, "data-dir's .webact/output"],
    [settings.tmpDir, "tmp-dir"],
  ]);
  recorder.changes.listen((run) =>
    run.state === "failed" && run.reason && directories.probeNextTime()
  );
  const fault = healthCheck(database, databasePath, directories);
  const here = [new Finder(settings.scriptDir, context.environment, clock)];
  const needs = new Needs(catalog, (runOn) => runOn ? fleet?.placesFor(runOn) ?? [] : here, clock);
  fleet?.arrivals.listen((place) => needs.lookForAll(place));
  const attention = new Attention({
    ...context,
    catalog,
    approvals,
    pauses,
    scheduler,
    notifier,
    needs,
    fleet,
    fault,
    queue,
    dataDir: settings.dataDir,
    config: () => current,
  });
  for (const { changes } of [catalog, recorder, pauses, outbox, needs]) {
    changes.listen(() => attention.lookSoon());
  }

  const stores = [
    history,
    history.repeats,
    deliveries,
    pauses,
    events,
    scheduler,
    chains,
    attention,
  ];
  const renames = new Renames({ ...context, catalog, privateDir, fleet, stores });
  const store = new ScriptStore(catalog, git, renames, fileChanges, log);

  const watcher = settings.monitorScripts ? new Watcher(catalog, log) : undefined;
  if (!watcher) catalog.rescan();
  await recover(catalog, dispatcher, restore, context);
  let stopAwaitingBoot: (() => void) | undefined;

  return {
    audit: {
      note: (event) => audit.note(event),
      noteWith: (event, write) => audit.noteWith(event, write),
      list(filter) {
        watcher?.catchUp();
        fileChanges.settle();
        return audit.list(filter);
      },
    },
    catalog,
    store,
    pauses,
    runner,
    approvals,
    recorder,
    history,
    output,
    notifier,
    attention: {
      list() {
        needs.recheckSoon();
        return attention.list();
      },
      report: (...report) => attention.report(...report),
    },
    needs,
    deliveries,
    database,
    fleet,
    config: () => current,
    scripts() {
      if (watcher) watcher.catchUp();
      else catalog.rescan();
      return catalog.list();
    },
    fault,
    nextRun: (script) => scheduler.nextRun(script),
    upcoming: (...query) => scheduler.upcoming(...query),
    start() {
      audit.prune();
      fileChanges.start();
      dispatcher.resume((job) => fleet?.resume(job));
      approvals.start();
      fleet?.start(settings.version);
      outbox.start();
      scheduler.start();
      needs.start();
      attention.start();
      stopAwaitingBoot = startBootScripts({ ...machine, catalog, database, pauses, runner, log });
    },
    reload(reloaded) {
      notifier.settings = { ...settings, smtp: reloaded.smtp, notify: reloaded.notify };
      current = currentConfigOf(settings, reloaded, current);
      fleet?.reload(reloaded.fleet);
      approvals.look();
      needs.lookForAll();
      attention.lookSoon();
    },
    async shutDown(graceOver) {
      scheduler.stop();
      approvals.stop();
      attention.stop();
      needs.stop();
      stopAwaitingBoot?.();
      await dispatcher.shutDown(graceOver);
      await fleet?.stop();
      watcher?.stop();
      recorder.stop();
      fileChanges.stop();
      audit.stop();
      await Promise.all([retention.stop(), index.stop(), outbox.stop()]);
    },
    close() {
      database.close();
      ids.close();
      progress.close(clock.now());
      release();
    },
  };
}

function openDatabase(path: string): Database {
  try {
    return new Database(path);
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure("bad-config", `Cannot open the history ${path}: ${causeOf(error)}`);
  }
}

/** Loaded only where the config has `nats`, since the client is large. */
async function loadFleet(...parts: ConstructorParameters<typeof Fleet>): Promise<Fleet> {
  return new (await import("./workers/server/fleet.ts")).Fleet(...parts);
}
