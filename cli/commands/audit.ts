import type { AuditPage } from "../../server/routes/audit.ts";
import { Client, CLIENT_FLAGS } from "../client.ts";
import { parseCommandLine } from "../command.ts";
import { printPage } from "../paging.ts";
import { localTime, table } from "../table.ts";

const TEXT = { type: "string" } as const;
const FILTERS = {
  user: TEXT,
  action: TEXT,
  script: TEXT,
  since: TEXT,
  until: TEXT,
  limit: TEXT,
  before: TEXT,
};

export async function run(args: string[]): Promise<number> {
  const { values: { url, token, json, ...filters }, positionals: [script] } = parseCommandLine(
    args,
    { ...CLIENT_FLAGS, ...FILTERS },
    { max: 1 },
  );
  const query = new URLSearchParams({ limit: "50", ...script && { script }, ...filters });
  const page = await new Client({ url, token }).json<AuditPage>(`audit?${query}`);
  const rows = page.entries.map(({ time, user, address, action, script, detail }) =>
    [localTime(time), user, address, action, script, detail].map((cell) => cell ?? "-")
  );
  const heading = ["WHEN", "USER", "ADDRESS", "ACTION", "SCRIPT", "DETAIL"];
  printPage(page, json, () => rows.length > 0 ? table([heading, ...rows]) : "No entries match.");
  return 0;
}
