import { oneLine } from "../../engine/base/log.ts";
import { describeResult } from "../../engine/history/report.ts";
import type { Param, RunPage, ScriptInfo } from "../../server/schemas.ts";
import { itemsByScript } from "../attention.ts";
import { Client, CLIENT_FLAGS, scriptPath } from "../client.ts";
import { parseCommandLine } from "../command.ts";
import { describePause, localTime, runTable, stateOf, table } from "../table.ts";

export async function run(args: string[]): Promise<number> {
  const { values, positionals: [name = ""] } = parseCommandLine(args, CLIENT_FLAGS, "NAME");
  const client = new Client(values);
  const info = await client.json<ScriptInfo>(scriptPath(name));
  const { runs } = await client.json<RunPage>(`runs?limit=5&script=${encodeURIComponent(name)}`);
  const { script, output } = info;
  const isGuest = await client.isGuest();
  const items = values.json || isGuest ? [] : (await itemsByScript(client)).get(script.name) ?? [];
  const last = runs.find(({ id }) => id === output?.runId);
  // The first release has no results and no chains.
  const facts = [
    ["Name", script.name],
    ["Title", script.title],
    ["State", isGuest ? !script.enabled && "disabled" : stateOf(info, items)],
    ...items.map(({ kind, message }) => ["Attention", `${kind}: ${message}`]),
    ["Last error", output?.lastError],
    ...last?.results?.map((result) => ["Last result", describeResult(result)]) ?? [],
    ["Paused", script.paused && describePause(script.paused)],
    ...script.schedules.map((schedule) => ["Schedule", schedule]),
    ["After", script.after?.join(", ")],
    ["After failure", script.afterFailure?.join(", ")],
    ["Next run", script.nextRun && localTime(script.nextRun)],
    ["Confirm", script.confirm],
    ...script.params.map((param) => ["Parameter", describeParam(param)]),
    ...script.problems.map((
      { line, message, warning },
    ) => [warning ? "Warning" : "Problem", `line ${line}: ${message}`]),
  ].flatMap(([term, value]) => term && value ? [[term, value]] : []);
  const description = script.description.split("\n").map(oneLine).join("\n");
  const parts = [table(facts), description, runs.length > 0 ? runTable(runs) : "No runs yet."];
  console.log(values.json ? JSON.stringify({ ...info, runs }) : parts.filter(Boolean).join("\n\n"));
  return 0;
}

function describeParam({ name, format, choices, required, label, help, ...param }: Param): string {
  const options = (["default", "min", "max", "pattern"] as const)
    .flatMap((key) => param[key] === undefined ? [] : `${key}=${param[key]}`.replaceAll("\n", ","));
  const about = [label, help].filter(Boolean).join(": ");
  return [
    `${name}=${format}${choices ? `(${choices})` : ""}`,
    param.listed && "(listed by a script)",
    required && "required",
    ...options,
    about && `(${about})`,
  ]
    .filter(Boolean).join(" ");
}
