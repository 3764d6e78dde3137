import { quote } from "../../engine/base/text.ts";
import type { Run, RunPage, ScriptInfo } from "../../server/schemas.ts";
import { Client, CLIENT_FLAGS, scriptPath } from "../client.ts";
import { parseCommandLine, UsageError } from "../command.ts";

export async function run(args: string[]): Promise<number> {
  const { values, positionals: [name] } = parseCommandLine(
    args,
    {
      ...CLIENT_FLAGS,
      follow: { type: "boolean", short: "f", default: false },
      run: { type: "string" },
    },
    { max: 1 },
  );
  const client = new Client(values);
  const id = values.run === undefined
    ? await latestOf(client, name)
    : encodeURIComponent(values.run);
  if (values.run !== undefined && name !== undefined) {
    const { script } = await client.json<Run>(`runs/${id}`);
    if (script !== name) throw new Error(`Run ${id} is of ${quote(script)}, not ${quote(name)}`);
  }

  if (values.json) {
    const run = await (values.follow ? client.finished(id) : client.json<Run>(`runs/${id}`));
    console.log(JSON.stringify(run));
  } else {
    await client.printOutput(id, values.follow);
  }
  return 0;
}

async function latestOf(client: Client, name: string | undefined): Promise<string> {
  if (name === undefined) throw new UsageError("NAME is missing");
  const newest = async (state = ""): Promise<string | undefined> => {
    const query = new URLSearchParams({ script: name, state, limit: "1" });
    return (await client.json<RunPage>(`runs?${query}`)).runs[0]?.id;
  };
  const id = await newest("running") ??
    (await client.json<ScriptInfo>(scriptPath(name))).output?.runId;
  if (id !== undefined) return id;
  if (!await client.isGuest()) throw new Error(`${quote(name)} has not run yet`);
  const own = await newest();
  if (own === undefined) throw new Error(`You have not run ${quote(name)} yet`);
  return own;
}
