import { z } from "@hono/zod-openapi";
import { sleep } from "../engine/base/clock.ts";
import { Failure } from "../engine/base/errors.ts";
import { matchingLine } from "../engine/history/matching-line.ts";
import { passes } from "../engine/history/run-filter.ts";
import { RUN_STATES, TRIGGERS } from "../engine/run.ts";
import { type Caller, hasRole } from "./access/caller.ts";
import { isApprover, visibleRuns } from "./access/visible-runs.ts";
import { RUN_ID } from "./find-run.ts";
import { INSTANT_FORMS, periodOf } from "./input/instant.ts";
import { runView } from "./run-view.ts";
import { flag, type RunPage } from "./schemas.ts";
import type { Services } from "./services.ts";

const MATCHES_BETWEEN_YIELDS = 5;

export const RunQuery = z.object({
  script: z.string().optional(),
  state: z.enum([...RUN_STATES, "failure"]).optional().describe(
    "failure is any of failed, timed-out and interrupted",
  ),
  q: z.string().max(1000).optional().describe(
    "Text in the parameters, the uploads' names, or the first and last 8 KiB of each stream. Not for guests",
  ),
  user: z.string().optional(),
  trigger: z.enum(TRIGGERS).optional(),
  since: z.string().optional().describe(`Submitted at or after ${INSTANT_FORMS} ago`),
  until: z.string().optional().describe("Submitted before that; a date includes its day"),
  limit: z.coerce.number().int().min(1).default(50).describe("At most 1,000 are returned"),
  before: z.string().regex(RUN_ID, "expected the next of an earlier page").optional(),
});

/** With what only a page that draws runs has use for. */
export const RunPageQuery = RunQuery.extend({
  match: flag.describe("Give each run the line in which q was found"),
  spacing: z.coerce.number().int().min(1).max(366 * 86_400).optional().describe(
    "Seconds. Of a script's runs with one outcome in each such stretch of time, give only the newest",
  ),
});

/** One page of the runs that the caller may see. */
export async function listRuns(
  { engine, settings }: Services,
  caller: Caller,
  query: z.infer<typeof RunPageQuery>,
): Promise<RunPage> {
  if (query.q && !hasRole(caller, "viewer")) {
    throw new Failure("forbidden", `Searching needs the role viewer; you have ${caller.role}`);
  }
  const limit = Math.min(query.limit, 1000);
  const before = query.before === undefined ? undefined : Number(query.before);
  const { since, until } = periodOf(query, settings.timeZone);
  const filter = { ...query, since, until, before, limit: limit + 1 };
  const listed = await engine.recorder.list({ ...filter, ...visibleRuns(caller, query, engine) });
  const scripts = query.script === undefined ? undefined : [query.script];
  const requests = (query.q ? [] : engine.approvals.waiting()).filter((run) =>
    isApprover(caller, run) && passes(run, { ...filter, scripts }) &&
    !listed.some(({ id }) => id === run.id)
  );
  const found = requests.length > 0 ? [...listed, ...requests].sort((a, b) => b.id - a.id) : listed;
  const runs: RunPage["runs"] = [];
  const told = engine.notifier.outbox.statusesOf(found.map(({ id }) => id));
  for (const run of found.slice(0, limit)) {
    const match = query.q && query.match === "true"
      ? matchingLine(engine, run, query.q)
      : undefined;
    const view = runView(engine, run, caller, told.get(run.id) ?? []);
    runs.push(match ? { ...view, match } : view);
    // Each match reads output, so this yields to other requests.
    if (match && runs.length % MATCHES_BETWEEN_YIELDS === 0) await sleep(0);
  }
  return { runs, next: found.length > limit ? runs.at(-1)?.id ?? null : null };
}
