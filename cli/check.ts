import { oneLine } from "../engine/log.ts";
import { searchPath } from "../engine/runs/environment.ts";
import { Catalog } from "../engine/scripts/catalog.ts";
import { diagnose } from "../engine/scripts/diagnose.ts";
import { parseCommandLine } from "./command.ts";
import { CONFIG_FLAGS, overridesFromFlags } from "./config/flags.ts";
import { type Finding, inspectConfig } from "./config/load.ts";
import type { Config } from "./config/schema.ts";
import { accessSettings, engineSettings, timeZoneOf } from "./config/settings.ts";

/** Starts nothing and writes nothing, so it can run beside a server. */
export async function run(args: string[]): Promise<number> {
  const { values: { json, ...flags }, positionals: [path] } = parseCommandLine(
    args,
    { ...CONFIG_FLAGS, json: { type: "boolean" } },
    { max: 1 },
  );
  const { config, findings } = await inspectConfig(path, overridesFromFlags(flags));
  const scripts = config ? checkScripts(config, findings) : 0;
  const errors = findings.filter(({ severity }) => severity === "error").length;

  if (json) {
    console.log(JSON.stringify(findings));
  } else {
    for (const { where, message, severity } of findings) {
      console.log(oneLine(`${where}: ${severity === "warning" ? "warning: " : ""}${message}`));
    }
    const counts = [
      counted(scripts, "script"),
      counted(errors, "error"),
      counted(findings.length - errors, "warning"),
    ];
    console.log(counts.join(", "));
  }
  return errors > 0 ? 1 : 0;
}

/** Adds to `findings`, and returns the number of scripts. */
function checkScripts(config: Config, findings: Finding[]): number {
  // An unreadable ca-file has been reported, and must not keep the scripts from being checked.
  const settings = engineSettings({ ...config, smtp: { ...config.smtp, "ca-file": undefined } });
  const { secrets } = accessSettings(config);
  const catalog = new Catalog(settings.scriptDir, searchPath(settings), { warn() {} });
  const surroundings = {
    now: Date.now(),
    timeZone: settings.timeZone,
    timeZoneDoubt: timeZoneOf(config).doubt,
    secrets,
  };
  catalog.rescan();
  for (const script of catalog.list()) {
    const { path, header } = script;
    for (const { line, message } of diagnose(script, surroundings)) {
      findings.push({ where: `${path}:${line}`, message, severity: "error" });
    }
    const [schedule] = header.schedules;
    if (schedule && header.enabled && !header.statesEnabled) {
      findings.push({
        where: `${path}:${schedule.line}`,
        message: "the original Webact left this scheduled script dormant for want of Enabled, " +
          "but here it runs. Add Enabled: true or Enabled: false",
        severity: "warning",
      });
    }
  }
  return catalog.list().length;
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
