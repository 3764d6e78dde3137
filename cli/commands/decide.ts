import type { Run } from "../../server/schemas.ts";
import { Client, CLIENT_FLAGS } from "../client.ts";
import { parseCommandLine, UsageError } from "../command.ts";
import { runTable } from "../table.ts";

export const approve = (args: string[]): Promise<number> => decide("approve", args);
export const reject = (args: string[]): Promise<number> => decide("reject", args);

async function decide(verb: string, args: string[]): Promise<number> {
  const flags = { ...CLIENT_FLAGS, comment: { type: "string", short: "m" } } as const;
  const { values, positionals: [id = ""] } = parseCommandLine(args, flags, "ID");
  if (!/^\d+$/.test(id)) {
    throw new UsageError("ID is a run's number, as webact runs --state queued lists it");
  }
  const run = await new Client(values).json<Run>(`runs/${id}/${verb}`, {
    method: "POST",
    body: JSON.stringify({ comment: values.comment }),
  });
  console.log(values.json ? JSON.stringify(run) : runTable([run]));
  return 0;
}
