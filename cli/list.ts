import { systemTimeZone } from "../engine/calendar/system-zone.ts";
import { localDateTime } from "../engine/calendar/zone.ts";
import { oneLine } from "../engine/log.ts";
import type { ScriptInfo } from "../server/schemas.ts";
import { Client, CLIENT_FLAGS } from "./client.ts";
import { parseCommandLine } from "./command.ts";

export async function run(args: string[]): Promise<number> {
  const { values } = parseCommandLine(args, CLIENT_FLAGS, { max: 0 });
  const scripts = await new Client(values).json<ScriptInfo[]>("scripts");
  const zone = systemTimeZone().name;
  const localTime = (instant: string | null | undefined): string =>
    instant ? localDateTime(Date.parse(instant), zone).slice(0, 19).replace("T", " ") : "-";
  console.log(
    values.json ? JSON.stringify(scripts) : table([
      ["NAME", "STATE", "LAST RUN", "NEXT RUN", "PROBLEMS"],
      ...scripts.map(({ script, output }) => [
        oneLine(script.name),
        script.running > 0 ? "running" : script.enabled ? output?.state ?? "never run" : "disabled",
        localTime(output?.date),
        localTime(script.nextRun),
        String(script.problems.length || "-"),
      ]),
    ]),
  );
  return 0;
}

function table(rows: string[][]): string {
  const widths = rows[0]?.map((_, column) =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0))
  );
  return rows.map((row) =>
    row.map((cell, column) => cell.padEnd(widths?.[column] ?? 0)).join("  ").trimEnd()
  )
    .join("\n");
}
