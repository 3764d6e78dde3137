import { dirname, resolve } from "node:path";
import { baseEnvironment } from "../../engine/execution/environment.ts";
import type { Problem } from "../../engine/header/problem.ts";
import { Finder } from "../../engine/needs/finder.ts";
import { needsOf, problemsIn } from "../../engine/needs/need.ts";
import { Catalog } from "../../engine/scripts/catalog.ts";
import { diagnose } from "../../engine/scripts/diagnose.ts";
import { Links } from "../../engine/scripts/links.ts";
import { askedBy } from "../../engine/scripts/listers.ts";
import { eventsOf, type Script } from "../../engine/scripts/script.ts";
import { warningsOnCallers } from "../../engine/scripts/unknown-callers.ts";
import { labelsOf } from "../../engine/workers/settings.ts";
import type { Finding } from "../config/load.ts";
import type { Config } from "../config/schema.ts";
import { callersOf, channelsOf, timeZoneOf } from "../config/settings.ts";
import { namesakeWarnings } from "../crontab/imported.ts";
import { type CatalogOf, settingsOf } from "./scripts.ts";

export function problemsOf(
  scripts: readonly Script[],
  config: Config,
  catalogOf: CatalogOf,
  knowsConfig: boolean,
): Finding[] {
  const { name: timeZone, doubt: timeZoneDoubt } = timeZoneOf(config);
  const secrets = knowsConfig ? new Map(Object.entries(config.secrets)) : undefined;
  const channels = knowsConfig ? channelsOf(config) : undefined;
  const callers = knowsConfig ? callersOf(config) : undefined;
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

/** On this machine, which with a worker's config is that worker. */
export async function missingNeeds(scripts: readonly Script[], config: Config): Promise<Finding[]> {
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
export function differencesFromOriginal(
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

function findingOf({ path }: Script, { line, message, warning }: Problem): Finding {
  return { where: `${path}:${line}`, message, severity: warning ? "warning" : "error" };
}
