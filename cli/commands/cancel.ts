import { quote } from "../../engine/base/text.ts";
import type { Run, RunPage } from "../../server/schemas.ts";
import { Client, CLIENT_FLAGS } from "../client.ts";
import { parseCommandLine } from "../command.ts";
import { runTable } from "../table.ts";

/** Cancels one run, or all of a script's, and waits for them to end. */
export async function run(args: string[]): Promise<number> {
  const { values, positionals: [target = ""] } = parseCommandLine(args, {
    ...CLIENT_FLAGS,
    force: { type: "boolean" },
  }, "ID or NAME");
  const client = new Client(values);
  const ids = /^\d+$/.test(target) ? [target] : await unfinishedOf(client, target);
  if (ids.length === 0) throw new Error(`${quote(target)} has no unfinished run`);
  for (const id of ids) {
    const path = `runs/${id}/cancel${values.force ? "?force=true" : ""}`;
    if ((await client.json<Run>(path, { method: "POST" })).workerSilent) {
      console.error(`Run ${id} waits for its worker, which is offline; --force ends it now`);
    }
  }
  const runs: Run[] = [];
  for (const id of ids) runs.push(await client.finished(id));
  console.log(values.json ? JSON.stringify(runs) : runTable(runs));
  return 0;
}

/** The queued ones first, or cancelling the running one would start the next. */
async function unfinishedOf(client: Client, script: string): Promise<string[]> {
  const ids = new Set<string>();
  for (const state of ["queued", "running"]) {
    const { runs } = await client.json<RunPage>(
      `runs?${new URLSearchParams({ script, state, limit: "1000" })}`,
    );
    for (const { id } of runs) ids.add(id);
  }
  return [...ids];
}
