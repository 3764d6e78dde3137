import { oneLine } from "../engine/log.ts";
import type { ScriptInfo } from "../server/schemas.ts";
import { Client, CLIENT_FLAGS } from "./client.ts";
import { parseCommandLine } from "./command.ts";

export async function run(args: string[]): Promise<number> {
  const { values } = parseCommandLine(args, CLIENT_FLAGS, { max: 0 });
  const scripts = await new Client(values).json<ScriptInfo[]>("scripts");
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

function localTime(instant: string | null | undefined): string {
  if (!instant) return "-";
  const time = Temporal.Instant.from(instant).toZonedDateTimeISO(Temporal.Now.timeZoneId());
  return time.toPlainDateTime().toString({ smallestUnit: "second" }).replace("T", " ");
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
