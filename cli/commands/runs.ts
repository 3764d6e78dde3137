import type { RunPage } from "../../server/schemas.ts";
import { Client, CLIENT_FLAGS } from "../client.ts";
import { parseCommandLine } from "../command.ts";
import { printPage } from "../paging.ts";
import { runTable } from "../table.ts";

const TEXT = { type: "string" } as const;
const FILTERS = {
  script: TEXT,
  state: TEXT,
  user: TEXT,
  trigger: TEXT,
  since: TEXT,
  until: TEXT,
  q: { ...TEXT, short: "q" },
  limit: TEXT,
  before: TEXT,
} as const;

export async function run(args: string[]): Promise<number> {
  const { values: { url, token, json, ...filters }, positionals: [script] } = parseCommandLine(
    args,
    { ...CLIENT_FLAGS, ...FILTERS },
    { max: 1 },
  );
  const query = new URLSearchParams({ limit: "20", ...script && { script }, ...filters });
  const page = await new Client({ url, token }).json<RunPage>(`runs?${query}`);
  printPage(page, json, () => page.runs.length > 0 ? runTable(page.runs) : "No runs match.");
  return 0;
}
