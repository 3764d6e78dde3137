import { join } from "node:path";
import { readSlice, statOf } from "../../engine/base/files.ts";
import { oneLine } from "../../engine/base/log.ts";
import type { Script } from "../../engine/scripts/script.ts";
import { headText, isBinary, readHeader } from "../../engine/scripts/source.ts";
import { differencesFromOriginal, missingNeeds, problemsOf } from "../check/problems.ts";
import { catalogs, findScripts } from "../check/scripts.ts";
import { parseCommandLine, UsageError } from "../command.ts";
import { CONFIG_FLAGS, overridesFromFlags } from "../config/flags.ts";
import { readLaunchLine } from "../config/launch-line.ts";
import { type Finding, inspectConfig, isError } from "../config/load.ts";
import { dataDirOf } from "../config/settings.ts";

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
    // A worker's config says nothing of the server's workers, secrets, channels and users.
    const knowsConfig = (files.length === 0 || path !== undefined) && !config.worker;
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

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
