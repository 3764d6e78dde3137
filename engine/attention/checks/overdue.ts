import { memo } from "../../base/memo.ts";
import { formatDuration } from "../../base/units.ts";
import type { Header } from "../../header/fields.ts";
import { ALL_SCRIPTS } from "../../runs/pauses.ts";
import type { Sources } from "../check.ts";
import { expecting, isBelievable } from "../expectations.ts";
import type { Concern } from "../item.ts";

const messageOf = memo(({ expect }: Header) =>
  `It has had no success for ${formatDuration(expect)}, as its Expect asks. ` +
  "See its runs, and whatever should start it"
);

export function findOverdue(
  { catalog, history, pauses, expectations }: Sources,
  now: number,
): Concern[] {
  const believed = (time: number): number => isBelievable(time, now) ? time : 0;
  const ofAll = pauses.latestEnd(ALL_SCRIPTS, believed);
  return expecting(catalog.list()).filter(({ header }) => !header.switchedOff).map(
    ({ name: script, header }) => {
      const from = Math.max(
        expectations.since(script, now) ?? now,
        believed(history.summary(script)?.lastSuccessAt ?? 0),
        pauses.latestEnd(script, believed),
        ofAll,
      );
      return { script, since: from + header.expect, message: messageOf(header) };
    },
  );
}
