import { basename, dirname, resolve } from "node:path";
import { statOf } from "../../engine/base/files.ts";
import { searchPath } from "../../engine/execution/environment.ts";
import { Catalog } from "../../engine/scripts/catalog.ts";
import { faultInName } from "../../engine/scripts/name.ts";
import type { Script } from "../../engine/scripts/script.ts";
import type { Finding } from "../config/load.ts";
import type { Config } from "../config/schema.ts";
import { engineSettings } from "../config/settings.ts";

export type CatalogOf = (directory: string) => Catalog;

/** An unreadable ca-file has been reported, and must not keep the scripts from being checked. */
export function settingsOf(config: Config): ReturnType<typeof engineSettings> {
  return engineSettings({
    ...config,
    nats: undefined,
    smtp: { ...config.smtp, "ca-file": undefined },
  });
}

export function catalogs(config: Config): CatalogOf {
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
export function findScripts(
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
