import { basename, dirname, join, resolve } from "node:path";
import { readSlice, statOf } from "../../engine/base/files.ts";
import { oneLine } from "../../engine/base/log.ts";
import { baseEnvironment, searchPath } from "../../engine/execution/environment.ts";
import type { Problem } from "../../engine/header/problem.ts";
import { Finder } from "../../engine/needs/finder.ts";
import { needsOf, problemsIn } from "../../engine/needs/need.ts";
import { Catalog } from "../../engine/scripts/catalog.ts";
import { diagnose } from "../../engine/scripts/diagnose.ts";
import { Links } from "../../engine/scripts/links.ts";
import { askedBy } from "../../engine/scripts/listers.ts";
import { faultInName } from "../../engine/scripts/name.ts";
import { eventsOf, type Script } from "../../engine/scripts/script.ts";
import { headText, isBinary, readHeader } from "../../engine/scripts/source.ts";
import { warningsOnCallers } from "../../engine/scripts/unknown-callers.ts";
import { labelsOf } from "../../engine/workers/settings.ts";
import { parseCommandLine, UsageError } from "../command.ts";
import { CONFIG_FLAGS, overridesFromFlags } from "../config/flags.ts";
import { readLaunchLine } from "../config/launch-line.ts";
import { type Finding, inspectConfig, isError } from "../config/load.ts";
import type { Config } from "../config/schema.ts";
import {
  callersOf,
  channelsOf,
  dataDirOf,
  engineSettings,
  timeZoneOf,
} from "../config/settings.ts";
import { namesakeWarnings } from "../crontab/imported.ts";

/** Starts nothing and writes nothing, so it can run beside a server. */
export async function run(args: string[]): Promise<number> {
  const launch = readLaunchLine(args);
  const { values: { json, config: named, ...flags }, positionals } = parseCommandLine(
    launch.args,
    { ...CONFIG_FLAGS, json: { type: "boolean" }, config: { type: "string" } },
    { max: Infinity },
  );
  // Of several files, as from `scripts/*`, none is the config unless its name says so.
  const isConfig = (path: string): boolean =>
    positionals.length === 1 && !named ? !isScript(path) : hasConfigName(path);
  const files = positionals.filter((path) => !isConfig(path));
  const [path = launch.configFile, second] = [
    ...named ? [named] : [],
    ...positionals.filter(isConfig),
  ];
  if (second) throw new UsageError(`Unexpected argument '${second}'`);

  const overrides = [...launch.overrides, ...overridesFromFlags(flags)];
  const { config, isHocon, findings } = await inspectConfig(path, overrides);
  let scripts: readonly Script[] = [];
  if (config) {
    const catalogOf = catalogs(config);
    scripts = findScripts(config, catalogOf, files, findings);
    const knowsConfig = files.length === 0 || path !== undefined;
    findings.push(...problemsOf(scripts, config, catalogOf, knowsConfig));
    findings.push(...await missingNeeds(scripts, config));
    const hasResults = scripts.some(({ name }) =>
      statOf(join(dataDirOf(config), name, "run.json"))
    );
    if (isHocon || hasResults) findings.push(...differencesFromOriginal(scripts, config, path));
  }
  console.log(json ? JSON.stringify(findings) : reportOf(findings, scripts.length));
  return findings.some(isError) ? 1 : 0;
}

function reportOf(findings: Finding[], scriptCount: number): string {
  const lines = findings.map(({ where, message, severity }) =>
    oneLine(`${where}: ${severity === "warning" ? "warning: " : ""}${message}`)
  );
  const errors = findings.filter(isError).length;
  const counts = [
    counted(scriptCount, "script"),
    counted(errors, "error"),
    counted(findings.length - errors, "warning"),
  ];
  return [...lines, counts.join(", ")].join("\n");
}

function hasConfigName(path: string): boolean {
  return /\.(jsonc?|conf|hocon)$/i.test(path);
}

function isScript(path: string): boolean {
  const hasScriptName = /\.((ba|z)?sh|py|pl|rb|[jt]s|php)$/i.test(path);
  // A config may come through a pipe, which can be read only once.
  if (hasScriptName || !statOf(path)?.isFile) return hasScriptName;
  try {
    const head = readSlice(path, 0, 64 * 1024);
    return headText(head).startsWith("#!") ||
      (!hasConfigName(path) && (isBinary(head) || readHeader(head).present));
  } catch {
    return false;
  }
}

type CatalogOf = (directory: string) => Catalog;

/** An unreadable ca-file has been reported, and must not keep the scripts from being checked. */
function settingsOf(config: Config): ReturnType<typeof engineSettings> {
  return engineSettings({
    ...config,
    nats: undefined,
    smtp: { ...config.smtp, "ca-file": undefined },
  });
}

function catalogs(config: Config): CatalogOf {
  const settings = settingsOf(config);
  const known = new Map<string, Catalog>();
  return (directory) => {
    const scriptDir = resolve(directory);
    const catalog = known.get(scriptDir) ??
      new Catalog(scriptDir, searchPath({ ...settings, scriptDir }), { warn() {} });
    known.set(scriptDir, catalog);
    return catalog;
  };
}

/** Those of `files`, or without any those of script-dir. Reports a file that is none. */
function findScripts(
  config: Config,
  catalogOf: CatalogOf,
  files: string[],
  findings: Finding[],
): readonly Script[] {
  if (files.length === 0) {
    if (config.worker) return [];
    const catalog = catalogOf(config["script-dir"]);
    catalog.rescan();
    return catalog.list();
  }
  return files.flatMap((path) => {
    const script = catalogOf(dirname(path)).get(basename(path));
    if (script) return { ...script, path };
    const cause = faultInName(basename(path)) ??
      (statOf(path)?.isFile ? "it has no execute bit, shebang or header" : "there is no such file");
    findings.push({ where: path, message: `this is no script: ${cause}`, severity: "error" });
    return [];
  });
}

function problemsOf(
  scripts: readonly Script[],
  config: Config,
  catalogOf: CatalogOf,
  knowsConfig: boolean,
): Finding[] {
  const { name: timeZone, doubt: timeZoneDoubt } = timeZoneOf(config);
  const secrets = knowsConfig ? new Map(Object.entries(config.secrets)) : undefined;
  const channels = knowsConfig ? channelsOf(config) : undefined;
  const callers = knowsConfig && !config.worker ? callersOf(config) : undefined;
  const scanned = new Set<Catalog>();
  const neighboursOf = ({ path }: Script): readonly Script[] => {
    const catalog = catalogOf(dirname(path));
    if (!scanned.has(catalog)) catalog.rescan();
    scanned.add(catalog);
    return catalog.list();
  };
  return scripts.flatMap((script) =>
    diagnose(script, {
      now: Date.now(),
      timeZone,
      timeZoneDoubt,
      secrets,
      channels,
      workerLabels: knowsConfig ? labelsOf(config.workers) : undefined,
      callers,

      links: Links.of(
        script.header.after.length + askedBy(script.header).length > 0 ? neighboursOf(script) : [],
      ),
    })
      .concat(namesakeWarnings(script), callers ? warningsOnCallers(script.header, callers) : [])
      .map((problem) => findingOf(script, problem))
  );
}

function findingOf({ path }: Script, { line, message, warning }: Problem): Finding {
  return { where: `${path}:${line}`, message, severity: warning ? "warning" : "error" };
}

/** On this machine, which with a worker's config is that worker. */
async function missingNeeds(scripts: readonly Script[], config: Config): Promise<Finding[]> {
  const settings = settingsOf(config);
  const findings: Finding[] = [];
  const byDirectory = Map.groupBy(
    scripts.filter(({ header }) => header.needs.length > 0),
    ({ path }) => config.worker ? "" : resolve(dirname(path)),
  );
  for (const [scriptDir, neighbours] of byDirectory) {
    const environment = baseEnvironment({ ...settings, scriptDir }, settings.secretValues);
    const here = neighbours.filter(({ header }) => config.worker || !header.runOn);
    const stated = here.flatMap(({ header }) => needsOf(header));
    const needs = new Map(stated.map(({ key, need }) => [key, need]));
    const found = await new Finder(scriptDir, () => environment).lookFor([...needs.values()]);
    const lacks = new Map(needs.keys().map((key, index) => [key, found[index] ?? null]));
    for (const script of neighbours) {
      const { runOn, needs: [{ line = 1 } = {}] } = script.header;
      const message = "Needs: only the running server can look on a worker; see webact status";
      const problems: Problem[] = runOn && !config.worker
        ? [{ line, message, warning: true }]
        : problemsIn(script.header, lacks);
      findings.push(...problems.map((problem) => findingOf(script, problem)));
    }
  }
  return findings;
}

/** What did not happen under the original, and does here. */
function differencesFromOriginal(
  scripts: readonly Script[],
  config: Config,
  where = "config",
): Finding[] {
  const waking = scripts.filter((script) =>
    eventsOf(script).length > 0 && !script.header.statesEnabled
  );
  const dormant = waking.map(({ path, header }) => ({
    where: `${path}:${header.schedules[0]?.line}`,
    message: "the original Webact left this scheduled script dormant for want of Enabled, " +
      "but here it runs. Add Enabled: true or Enabled: false",
  }));
  const message = "an empty smtp.host switched the original Webact's mail off, but here mail " +
    "is delivered to each recipient's MX host. Set smtp.host, or remove the scripts' addresses";
  return [...dormant, ...config.smtp.host === "" ? [{ where, message }] : []]
    .map((finding) => ({ ...finding, severity: "warning" }));
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
