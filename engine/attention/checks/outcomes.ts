import { memo } from "../../base/memo.ts";
import type { Summary } from "../../history/history.ts";
import { isFailure } from "../../run.ts";
import type { Sources } from "../check.ts";
import type { Concern } from "../item.ts";

const failureOf = memo(({ last }: Summary): Omit<Concern, "script"> => {
  const how = last.state === "failed" && last.returnCode !== null
    ? `failed with exit code ${last.returnCode}`
    : last.state === "interrupted"
    ? "was interrupted"
    : last.state.replace("-", " ");
  return {
    run: last.id,
    began: last.startedAt + last.runningTime,
    message: `Its last run ${how}. See that run for the cause, then run it again`,
  };
});

export function findFailing({ catalog, history }: Sources): Concern[] {
  return catalog.list().flatMap(({ name: script }) => {
    const summary = history.summary(script);
    return summary && isFailure(summary.last.state) ? { script, ...failureOf(summary) } : [];
  });
}

export function findMissed({ catalog, history }: Sources): Concern[] {
  return catalog.list().flatMap(({ name: script }) => {
    const gap = history.openGap(script);
    if (!gap) return [];
    const message = `${gap.reason}. Run it now, or leave it to its next time`;
    return { script, run: gap.id, began: gap.since, message };
  });
}
