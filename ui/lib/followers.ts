import type { Script, ScriptInfo } from "../../server/schemas.ts";
import { isFailing } from "../parts/state.ts";
import { scripts, titleOf } from "./scripts.ts";

/** What starts a follower, in a few words. Empty for any other script. */
export function describeStart({ after, afterFailure }: Script): string {
  const named = (name: string): string => name === "*" ? "any script" : titleOf(name);
  const causes = [...new Set([...after, ...afterFailure])].map((name) =>
    named(name) + (!afterFailure.includes(name) ? "" : after.includes(name) ? " ends" : " fails")
  );
  return causes.length > 0 ? `After ${causes.join(", ")}` : "";
}

/** Says so, if a failure further up the chain has kept the follower from running since. */
export function describeHoldUp(info: ScriptInfo): string {
  const failed = failureBefore(info, lastStartOf(info), new Set());
  return failed ? `Did not run: ${titleOf(failed)} failed` : "";
}

function lastStartOf({ output }: ScriptInfo): number {
  return output ? Date.parse(output.date) : 0;
}

/** A retry may be waiting, or the follower itself. */
function isBusy({ script }: ScriptInfo): boolean {
  return script.running + script.queued > 0;
}

function failureBefore(info: ScriptInfo, since: number, seen: Set<string>): string | undefined {
  const { name: own, enabled, after, afterFailure } = info.script;
  if (!enabled || isBusy(info) || seen.has(own)) return undefined;
  seen.add(own);
  const predecessors = after.flatMap((name) => scripts.value?.get(name) ?? []);
  if (predecessors.some(isBusy)) return undefined;
  for (const before of predecessors) {
    const { name } = before.script;
    const start = lastStartOf(before);
    const stops = isFailing(before) && !afterFailure.some((other) => [name, "*"].includes(other));
    const failed = stops && start > since
      ? name
      : failureBefore(before, Math.max(since, start), seen);
    if (failed) return failed;
  }
}
