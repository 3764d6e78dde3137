import type { ScriptInfo } from "../../server/schemas.ts";
import { itemsByScript } from "../attention.ts";
import { Client, CLIENT_FLAGS } from "../client.ts";
import { parseCommandLine } from "../command.ts";
import { localTime, stateOf, table } from "../table.ts";

export async function run(args: string[]): Promise<number> {
  const { values } = parseCommandLine(args, CLIENT_FLAGS, { max: 0 });
  const client = new Client(values);
  const scripts = await client.json<ScriptInfo[]>("scripts");
  if (values.json) {
    console.log(JSON.stringify(scripts));
    return 0;
  }
  if (await client.isGuest()) {
    console.log(
      table([["NAME", "TITLE"], ...scripts.map(({ script }) => [script.name, script.title])]),
    );
    return 0;
  }
  const items = await itemsByScript(client);
  const rows = scripts.map((info) => [
    info.script.name,
    stateOf(info, items.get(info.script.name)),
    localTime(info.output?.date),
    info.script.paused ? "paused" : localTime(info.script.nextRun),
    String(info.script.problems.length || "-"),
  ]);
  console.log(table([["NAME", "STATE", "LAST RUN", "NEXT RUN", "PROBLEMS"], ...rows]));
  return 0;
}
