import { memo } from "../../base/memo.ts";
import { formatDuration } from "../../base/units.ts";
import { ALL_SCRIPTS } from "../../runs/pauses.ts";
import type { Script } from "../../scripts/script.ts";
import type { Sources } from "../check.ts";
import { expecting, isBelievable } from "../expectations.ts";
import type { Concern } from "../item.ts";

const watched = memo((scripts: readonly Script[]) =>
  expecting(scripts).filter(({ header }) => !header.switchedOff).map(
    ({ name, header: { expect } }) => ({ script: name, expect, message: messageFor(expect) }),
  )
);

export function findOverdue(
  { catalog, history, pauses, expectations }: Sources,
  now: number,
): Concern[] {
  const believed = (time: number): number => isBelievable(time, now) ? time : 0;
  const ofAll = pauses.latestEnd(ALL_SCRIPTS, believed);
  return watched(catalog.list()).map(({ script, expect, message }) => {
    const from = Math.max(
      expectations.since(script, now) ?? now,
      believed(history.summary(script)?.lastSuccessAt ?? 0),
      pauses.latestEnd(script, believed),
      ofAll,
    );
    return { script, since: from + expect, message };
  });
}

function messageFor(expect: number): string {
  return `It has had no success for ${formatDuration(expect)}, as its Expect asks. ` +
    "See its runs, and whatever should start it";
}
