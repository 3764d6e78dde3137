import { oneLine } from "../engine/base/log.ts";
import { formatDuration } from "../engine/base/units.ts";
import { systemTimeZone } from "../engine/calendar/system-zone.ts";
import { localDateTime } from "../engine/calendar/zone.ts";
import type { AttentionItem } from "../server/routes/attention.ts";
import type { Pause, Run, ScriptInfo } from "../server/schemas.ts";

let zone: string | undefined;

export function localTime(instant: string | null | undefined): string {
  zone ??= systemTimeZone().name;
  return instant ? localDateTime(Date.parse(instant), zone).slice(0, 19).replace("T", " ") : "-";
}

/** Cells are users' text, which must not drive the terminal. */
export function table(texts: string[][]): string {
  const rows = texts.map((row) => row.map(oneLine));
  const widths = rows[0]?.map((_, column) =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0))
  );
  return rows.map((row) =>
    row.map((cell, column) => cell.padEnd(widths?.[column] ?? 0)).join("  ").trimEnd()
  )
    .join("\n");
}

/** A success gives way to what needs attention. Any other state may be what a program looks for. */
export function stateOf({ script, output }: ScriptInfo, items: AttentionItem[] = []): string {
  if (script.running + script.queued > 0) return script.running > 0 ? "running" : "queued";
  if (!script.enabled) return "disabled";
  if (script.missed) return "missed";
  return output?.state === "succeeded" && items[0]?.kind || (output?.state ?? "never run");
}

export function describePause({ by, until, reason, all }: Pause): string {
  return [
    all ? "all scripts paused" : "paused",
    by && `by ${by}`,
    until && `until ${localTime(until)}`,
  ]
    .filter(Boolean).join(" ") + (reason ? `: ${reason}` : "");
}

export function runTable(runs: Run[]): string {
  return table([
    ["ID", "SCRIPT", "STATE", "WHEN", "TOOK", "BY", "PARAMETERS"],
    ...runs.map((run) => [
      run.id,
      run.script,
      run.missed ? "missed" : run.approval?.state === "pending" ? "unapproved" : run.state,
      localTime(run.startedAt ?? run.createdAt),
      run.runningTime === null ? "-" : formatDuration(run.runningTime),
      run.user ?? run.trigger,
      [
        ...Object.entries(run.params).map(([name, value]) =>
          `${name}=${value.slice(0, 40).replaceAll("\n", ",")}`
        ),
        ...run.uploads?.map(({ name, filename }) => `${name}=@${filename}`) ?? [],
      ].join(" "),
    ]),
  ]);
}
