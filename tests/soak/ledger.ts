import { appendFileSync, existsSync, readFileSync } from "node:fs";

/** The scripts' `start` and `end`, and the approver's `approve`, in the order in which they came. */
export function readLedger({ directory }) {
  const path = directory.at("ledger");
  const lines = existsSync(path) ? readFileSync(path, "utf8").trim().split("\n") : [];
  return lines.map((line) => {
    const [event, id, script, call, worker, code] = line.split(" ");
    return { event, id, script, call, worker, code };
  });
}

/** What a run's script notes as its call. */
export const callOf = ({ params, after }) => params.call ?? (after ? `after-${after}` : "-");

export function noteApproval({ directory }, run) {
  appendFileSync(directory.at("ledger"), `approve ${run.id} ${run.script} ${callOf(run)}\n`);
}
