import { z } from "@hono/zod-openapi";
import { RUN_STATES, TRIGGERS } from "../../engine/history/run.ts";
import { maySee, seesEverything, visibleTo } from "../access/caller.ts";
import type { App } from "../context.ts";
import { findRun, RUN_ID } from "../find-run.ts";
import { INSTANT_FORMS, parseInstant } from "../input/instant.ts";
import { json, route } from "../route.ts";
import { Run, RunPage } from "../schemas.ts";
import type { Services } from "../services.ts";

const ListQuery = z.object({
  script: z.string().optional(),
  state: z.enum(RUN_STATES).optional(),
  q: z.string().max(1000).optional().describe(
    "Text in the parameters, the uploads' names, or the first and last 8 KiB of each stream",
  ),
  user: z.string().optional(),
  trigger: z.enum(TRIGGERS).optional(),
  since: z.string().optional().describe(`Submitted at or after ${INSTANT_FORMS} ago`),
  until: z.string().optional().describe("Submitted before that; a date includes its day"),
  limit: z.coerce.number().int().min(1).default(50).describe("At most 1,000 are returned"),
  before: z.string().regex(RUN_ID, "expected the next of an earlier page").optional(),
});

export function addRunRoutes(app: App, { engine, views, settings }: Services): void {
  const { recorder, catalog } = engine;

  route(app, {
    method: "get",
    path: "/api/v1/runs",
    tag: "Runs",
    summary: "List runs, newest first",
    query: ListQuery,
    responses: { 200: json("One page", RunPage), 400: "A query parameter is wrong" },
  }, async (c, query) => {
    const { caller } = c.var;
    const scripts = query.script !== undefined
      ? [query.script].filter((name) => maySee(caller, name, catalog.get(name)?.header))
      : seesEverything(caller)
      ? undefined
      : visibleTo(caller, engine.scripts()).map(({ name }) => name);
    const limit = Math.min(query.limit, 1000);
    const before = query.before === undefined ? undefined : Number(query.before);
    const [since, until] = (["since", "until"] as const).map((name) =>
      query[name] === undefined ? undefined : parseInstant(name, query[name], {
        timeZone: settings.timeZone,
        direction: -1,
        wholeDay: name === "until",
      })
    );
    const found = await recorder.list({
      ...query,
      scripts,
      since,
      until,
      before,
      limit: limit + 1,
    });
    const runs = found.slice(0, limit).map((run) => views.run(run, c.var.caller));
    return c.json(
      { runs, next: found.length > limit ? runs.at(-1)?.id ?? null : null } satisfies RunPage,
    );
  });

  route(app, {
    method: "get",
    path: "/api/v1/runs/{id}",
    tag: "Runs",
    summary: "Get a run",
    responses: { 200: json("The run", Run), 404: "No such run" },
  }, (c) => c.json(views.run(findRun(engine, c.req.param("id")), c.var.caller)));

  route(app, {
    method: "post",
    path: "/api/v1/runs/{id}/cancel",
    tag: "Runs",
    summary: "Cancel a run",
    description: "Sends TERM to the script and its descendants, then KILL after 5 s. " +
      "A run that has finished stays as it is.",
    responses: { 200: json("The run, which may still be stopping", Run), 404: "No such run" },
  }, (c) => {
    const run = findRun(engine, c.req.param("id"));
    const { name } = c.var.caller;
    engine.runner.cancel(run.id, name ? `Cancelled by ${name}` : "Cancelled on request");
    return c.json(views.run(run, c.var.caller));
  });
}
