import { memo } from "../../base/memo.ts";
import { diagnose } from "../../scripts/diagnose.ts";
import { Links } from "../../scripts/links.ts";
import type { Script } from "../../scripts/script.ts";
import type { Sources } from "../check.ts";
import type { Concern } from "../item.ts";

/** A schedule can run out with no change to its file. */
const FRESH_FOR = 5 * 60_000;

const lastFound = memo((
  _: readonly Script[],
): { config?: object; at: number; found: Concern[] } => (
  { at: 0, found: [] }
));

export function findProblems({ catalog, config: configNow }: Sources, now: number): Concern[] {
  const [scripts, config] = [catalog.list(), configNow()];
  const last = lastFound(scripts);
  if (last.config === config && Math.abs(now - last.at) < FRESH_FOR) return last.found;

  const context = { ...config, now, links: Links.of(scripts) };
  const found = scripts.flatMap((script) => {
    const problem = !script.header.switchedOff &&
      diagnose(script, context).find(({ blocks }) => blocks);
    if (!problem) return [];
    return { script: script.name, message: `${problem.message}. Mend line ${problem.line}` };
  });
  Object.assign(last, { config, at: now, found });
  return found;
}
