import type { StreamName } from "../engine/execution/outcome.ts";
import { reportOf } from "../engine/history/report.ts";
import type { OutputComparison } from "../engine/output/comparison.ts";
import { tail } from "../engine/output/excerpt.ts";
import type { OutputFiles } from "../engine/output/output.ts";
import { FAILURES, type Run, type RunState } from "../engine/run.ts";
import type * as Api from "./schemas.ts";

const ORDER: readonly RunState[] = [
  ...FAILURES,
  "running",
  "queued",
  "cancelled",
  "skipped",
  "succeeded",
];
/** Of each stream. The more groups there are, the less each shows. */
const SHOWN_BYTES = { most: 1000, least: 100, inAll: 50_000 };
const REACH_BYTES = 16 * 1024;

/** The parts of one run, folded where outcome and output are the same, failures first. */
export async function partsView(
  parts: readonly Run[],
  comparison: OutputComparison,
  output: OutputFiles,
): Promise<Api.Parts> {
  // A part may end while outputs are read.
  const moment = parts.map((part) => ({ ...part, bytes: { ...part.bytes } }));
  const outcomes = Map.groupBy(moment, (part) => JSON.stringify(outcomeOf(part)));
  const groups: Run[][] = [];
  for (const alike of outcomes.values()) groups.push(...await comparison.group(alike));
  const { most, least, inAll } = SHOWN_BYTES;
  const budget = Math.max(least, Math.min(most, Math.floor(inAll / groups.length)));
  const views = groups.flatMap((group) => {
    const [first] = group;
    if (!first) return [];
    const endOf = (stream: StreamName): string =>
      tail(output.stored(first, stream), budget, REACH_BYTES);
    return {
      ...outcomeOf(first),
      stdout: endOf("stdout"),
      stderr: endOf("stderr"),
      cut: Math.max(first.bytes.stdout, first.bytes.stderr) > budget,
      parts: group.map((part) => {
        const { id, worker, attempt, runningTime } = reportOf(part);
        return { id, worker: worker ?? "", attempt, runningTime };
      }),
    };
  });
  return { groups: views.sort((a, b) => ORDER.indexOf(a.state) - ORDER.indexOf(b.state)) };
}

/** Without the worker's name, so that those that are offline make one group. */
function outcomeOf(
  { state, returnCode, signal, reason, part }: Run,
): Pick<Run, "state" | "returnCode" | "signal" | "reason"> {
  const unnamed = reason?.replace(
    /\b(worker) ([\w.-]*\w)/gi,
    (all, word, name) => name === part?.worker ? word : all,
  );
  return { state, returnCode, signal, reason: unnamed ?? null };
}
