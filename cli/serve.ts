import { sleep, waitAtMost } from "../engine/clock.ts";
import { openEngine } from "../engine/engine.ts";
import { causeOf, Failure } from "../engine/errors.ts";
import { createLog } from "../engine/log.ts";
import { Authenticator } from "../server/access/authenticator.ts";
import { isLoopback } from "../server/access/peer.ts";
import { createApp } from "../server/app.ts";
import { VERSION } from "../server/build.ts";
import type { App } from "../server/context.ts";
import { basePathOf } from "../server/settings.ts";
import { parseCommandLine } from "./command.ts";
import { CONFIG_FLAGS, overridesFromFlags } from "./config/flags.ts";
import { readLaunchLine } from "./config/launch-line.ts";
import { type Finding, loadConfig } from "./config/load.ts";
import type { Config } from "./config/schema.ts";
import {
  accessSettings,
  engineSettings,
  readPem,
  serverSettings,
  timeZoneOf,
} from "./config/settings.ts";

/** After the runs have ended, for their answers to reach their callers. */
const LAST_ANSWERS_MILLISECONDS = 3000;

/** Serves until SIGTERM or SIGINT. */
export async function run(args: string[]): Promise<number> {
  const launch = readLaunchLine(args);
  const { values, positionals: [path = launch.configFile] } = parseCommandLine(
    launch.args,
    CONFIG_FLAGS,
    { max: 1 },
  );
  const overrides = [...launch.overrides, ...overridesFromFlags(values)];
  const load = (): ReturnType<typeof loadConfig> => loadConfig(path, overrides);
  const { config, warnings } = await load();
  const log = createLog(config.log.format);
  const warnOf = (findings: Finding[]): void =>
    findings.forEach(({ where, message }) => log.warn(`${where}: ${message}`));
  const signals = stopSignals();

  const settings = engineSettings(config);
  const engine = await openEngine(settings, log);
  const authenticator = new Authenticator(accessSettings(config), engine.database, log);
  const closing = new AbortController();
  const server = listen(
    createApp({
      engine,
      authenticator,
      settings: serverSettings(config),
      log,
      closing: closing.signal,
    }),
    config,
  );
  engine.start();

  // One fault must not end a server that others' backups depend on.
  addEventListener("unhandledrejection", (event) => {
    event.preventDefault();
    log.error("Unexpected error", { cause: causeOf(event.reason) });
  });
  addEventListener("error", (event) => {
    event.preventDefault();
    log.error("Unexpected error", { cause: causeOf(event.error) });
  });
  Deno.addSignalListener("SIGHUP", async () => {
    try {
      const reloaded = await load();
      if (authenticator.settings.auth && !reloaded.config.auth) {
        throw new Failure("bad-config", "auth is gone from it; restart to run without");
      }
      const access = accessSettings(reloaded.config);
      engine.reload(engineSettings(reloaded.config));
      authenticator.reload(access);
      warnOf(reloaded.warnings);
      log.info("Reloaded users, tokens, secrets and mail settings");
    } catch (error) {
      log.error("Cannot reload the config, so the old settings stay", { cause: causeOf(error) });
    }
  });

  warnOf(warnings);
  const zone = timeZoneOf(config);
  if (zone.doubt) log.warn(zone.doubt);
  if (config.auth?.anonymous === "admin" && !isLoopback(config.bind.host)) {
    log.warn("auth.anonymous is admin: anyone who reaches this port can run any code");
  }
  log.info(`Webact ${VERSION} is listening on ${urlOf(server.addr, config)}`, {
    scripts: engine.catalog.list().length,
    "script-dir": settings.scriptDir,
    "data-dir": settings.dataDir,
    "time-zone": zone.name,
  });

  await signals.first;
  log.info("Shutting down", { running: engine.runner.queue.running });
  const graceOver = sleep(config["shutdown-grace"]);
  await engine.shutDown(Promise.race([graceOver, signals.second]));
  closing.abort();
  await waitAtMost(LAST_ANSWERS_MILLISECONDS, server.shutdown());
  engine.close();
  await log.flush();
  return 0;
}

function listen(app: App, { bind, tls }: Config): Deno.HttpServer<Deno.NetAddr> {
  const [cert, key] = [readPem(tls["cert-file"]), readPem(tls["key-file"])];
  const options = {
    hostname: bind.host,
    port: bind.port,
    onListen() {},
    ...cert && key && { cert, key },
  };
  try {
    return Deno.serve(options, (request, info) => app.fetch(request, info));
  } catch (error) {
    const over = cert ? " with tls.cert-file and tls.key-file" : "";
    throw new Failure(
      "bad-config",
      `Cannot listen on ${bind.host} port ${bind.port}${over}: ${causeOf(error)}`,
    );
  }
}

/** A second signal cuts the grace short. */
function stopSignals(): { first: Promise<void>; second: Promise<void> } {
  const [first, second] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  let firstAt: number | undefined;
  const onSignal = (): void => {
    firstAt ??= performance.now();
    first.resolve();
    // One Ctrl-C arrives twice when a wrapper such as `deno task` passes it on.
    if (performance.now() - firstAt > 300) second.resolve();
  };
  Deno.addSignalListener("SIGTERM", onSignal);
  Deno.addSignalListener("SIGINT", onSignal);
  return { first: first.promise, second: second.promise };
}

function urlOf({ hostname, port }: Deno.NetAddr, config: Config): string {
  const host = hostname.includes(":") ? `[${hostname}]` : hostname;
  const scheme = config.tls["cert-file"] ? "https" : "http";
  return `${scheme}://${host}:${port}${basePathOf({ baseUrl: config["base-url"] })}/`;
}
