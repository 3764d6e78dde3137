import { sleep, waitAtMost } from "../../engine/base/clock.ts";
import { causeOf } from "../../engine/base/errors.ts";
import { createLog } from "../../engine/base/log.ts";
import { openEngine } from "../../engine/engine.ts";
import { Authenticator } from "../../server/access/authenticator.ts";
import { isLoopback } from "../../server/access/peer.ts";
import { createApp } from "../../server/app.ts";
import { VERSION } from "../../server/build.ts";
import { expiryOf, keyPairOf, renewalOf } from "../certificate.ts";
import { parseCommandLine } from "../command.ts";
import { CONFIG_FLAGS, overridesFromFlags } from "../config/flags.ts";
import { readLaunchLine } from "../config/launch-line.ts";
import { type Finding, loadConfig } from "../config/load.ts";
import { keysForRestart } from "../config/restart.ts";
import { accessSettings, engineSettings, serverSettings, timeZoneOf } from "../config/settings.ts";
import { listen } from "../listener.ts";
import { returnLoadingMemorySoon } from "../loading-memory.ts";
import { disarmDebugger, outliveErrors, reloadSignals, stopSignals } from "../signals.ts";
import { announceReady, refuseConfig } from "../supervisor.ts";

/** After the runs have ended, for their answers to reach their callers. */
const LAST_ANSWERS_MILLISECONDS = 3000;

/** Serves until SIGTERM or SIGINT. */
export async function run(args: string[]): Promise<number> {
  const onReload = reloadSignals();
  const launch = readLaunchLine(args);
  const { values, positionals: [path = launch.configFile] } = parseCommandLine(
    launch.args,
    CONFIG_FLAGS,
    { max: 1 },
  );
  const overrides = [...launch.overrides, ...overridesFromFlags(values)];
  const load = (): ReturnType<typeof loadConfig> => loadConfig(path, overrides);
  const { config, warnings } = await load().catch(refuseConfig);
  if (config.worker) refuseConfig("This is a worker's config; start it with webact worker");
  const log = createLog(config.log.format);
  const warnOf = (findings: Finding[]): void =>
    findings.forEach(({ where, message }) => log.warn(`${where}: ${message}`));
  const signals = stopSignals();
  disarmDebugger(log);

  const settings = engineSettings(config);
  const engine = await openEngine(settings, log);
  const authenticator = new Authenticator(accessSettings(config), engine, log);
  const closing = new AbortController();
  let pair = keyPairOf(config);
  const server = listen(
    createApp({
      engine,
      authenticator,
      settings: serverSettings(config),
      log,
      closing: closing.signal,
    }),
    config,
    pair,
    log,
  );
  engine.attention.report("certificate", pair && expiryOf(pair.cert));
  if (engine.database.keptCopy) {
    log.info("Migrated the database, and kept what it was", { copy: engine.database.keptCopy });
  }
  engine.start();

  outliveErrors(log);
  onReload(async () => {
    try {
      const reloaded = await load();
      if (authenticator.settings.auth && !reloaded.config.auth) {
        throw new Error("auth is gone from it; restart to run without");
      }
      const access = accessSettings(reloaded.config);
      const renewed = renewalOf(pair, reloaded.config, config.bind.host);
      engine.reload(engineSettings(reloaded.config));
      authenticator.reload(access);
      warnOf(reloaded.warnings);
      if (renewed) {
        await server.renew(pair = renewed);
        engine.attention.report("certificate", expiryOf(renewed.cert));
        log.info("Serving the new TLS certificate");
      }
      const waiting = keysForRestart(config, reloaded.config).join(", ");
      if (waiting) log.warn(`The change to ${waiting} takes effect only after a restart`);
      engine.attention.report("reload", undefined);
      engine.audit.note({ action: "reload" });
      log.info("Reloaded users, tokens, secrets, workers and notification settings");
    } catch (error) {
      log.error("Cannot reload the config, so the old settings stay", { cause: causeOf(error) });
      engine.audit.note({ action: "reload", detail: "Refused, so the old settings stay" });
      const start = "A reload of the config was refused, so the old settings stay";
      engine.attention.report("reload", {
        message: `${start}. An admin can see why`,
        detail: `${start}: ${causeOf(error)}. Mend that, and reload`,
      });
      return causeOf(error);
    }
  }, log);

  warnOf(warnings);
  const zone = timeZoneOf(config);
  if (zone.doubt) log.warn(zone.doubt);
  if (config.auth?.anonymous === "admin" && !isLoopback(config.bind.host)) {
    log.warn("auth.anonymous is admin: anyone who reaches this port can run any code");
  }
  log.info(`Webact ${VERSION} is listening on ${server.url}`, {
    scripts: engine.catalog.list().length,
    "script-dir": settings.scriptDir,
    "data-dir": settings.dataDir,
    "time-zone": zone.name,
  });
  announceReady(log, server.url);
  returnLoadingMemorySoon();

  await signals.first;
  log.info("Shutting down", { running: engine.runner.queue.running });
  const graceOver = sleep(config["shutdown-grace"]);
  await engine.shutDown(Promise.race([graceOver, signals.second]));
  closing.abort();
  await waitAtMost(LAST_ANSWERS_MILLISECONDS, server.close());
  engine.close();
  await log.flush();
  return 0;
}
