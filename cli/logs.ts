import { quote } from "../engine/text.ts";
import type { Run, RunPage, ScriptInfo } from "../server/schemas.ts";
import { Client, CLIENT_FLAGS } from "./client.ts";
import { parseCommandLine } from "./command.ts";

export async function run(args: string[]): Promise<number> {
  const { values, positionals: [name = ""] } = parseCommandLine(
    args,
    { ...CLIENT_FLAGS, follow: { type: "boolean", short: "f", default: false } },
    { min: 1, max: 1, name: "NAME" },
  );
  const client = new Client(values);
  const script = encodeURIComponent(name);
  const { runs: [running] } = await client.json<RunPage>(
    `runs?script=${script}&state=running&limit=1`,
  );
  const id = running?.id ?? (await client.json<ScriptInfo>(`scripts/${script}`)).output?.runId;
  if (id === undefined) throw new Error(`${quote(name)} has not run yet`);

  if (values.json) {
    const run = await (values.follow ? client.finished(id) : client.json<Run>(`runs/${id}`));
    console.log(JSON.stringify(run));
  } else {
    await client.printOutput(id, values.follow);
  }
  return 0;
}
