import { z } from "@hono/zod-openapi";
import type { Engine } from "../../engine/engine.ts";
import { OutputComparison } from "../../engine/output/comparison.ts";
import type { Run as Stored } from "../../engine/run.ts";
import { actorOf, type App } from "../context.ts";
import { findRun } from "../find-run.ts";
import { listRuns, RunPageQuery } from "../list-runs.ts";
import { partsView } from "../parts-view.ts";
import { json, route } from "../route.ts";
import { chainView } from "../run-view.ts";
import { flag, Parts, Run, RunPage } from "../schemas.ts";
import type { Services } from "../services.ts";

/** With its parts, if it has any. */
async function endNow({ fleet, recorder, runner }: Engine, run: Stored): Promise<void> {
  const parts = run.parts?.flatMap((id) => recorder.find(id) ?? []);
  await Promise.all((parts ?? [run]).map((one) => fleet?.endNow(one)));
  if (parts) await runner.finished(run.id);
}

export function addRunRoutes(app: App, services: Services): void {
  const { engine, views } = services;
  const comparison = new OutputComparison(engine.output);

  route(app, {
    method: "get",
    path: "/api/v1/runs",
    tag: "Runs",
    summary: "List runs, newest first",
    query: RunPageQuery,
    responses: { 200: json("One page", RunPage), 400: "A query parameter is wrong" },
  }, async (c, query) => c.json(await listRuns(services, c.get("caller"), query)));

  route(app, {
    method: "get",
    path: "/api/v1/runs/{id}",
    tag: "Runs",
    summary: "Get a run",
    query: z.object({ chain: flag.describe("With its attempts and the other runs of its chain") }),
    responses: { 200: json("The run", Run), 404: "No such run" },
  }, async (c, query) => {
    const run = findRun(engine, c.req.param("id"));
    const chain = query.chain === "true"
      ? await chainView(engine, run, c.get("caller"))
      : undefined;
    return c.json({ ...views.run(run, c.get("caller")), chain } satisfies Run);
  });

  route(app, {
    method: "get",
    path: "/api/v1/runs/{id}/parts",
    tag: "Runs",
    summary: "Get a run's parts, folded where they went the same way",
    description: "For a script with RunOn: all, the latest attempt on each worker. " +
      "Any other run, and one that has not started, has no groups.",
    responses: { 200: json("Failures first", Parts), 404: "No such run" },
  }, async (c) => {
    const { parts = [] } = findRun(engine, c.req.param("id"));
    const latest = parts.flatMap((id) => engine.recorder.find(id) ?? []);
    return c.json(await partsView(latest, comparison, engine.output));
  });

  route(app, {
    method: "post",
    path: "/api/v1/runs/{id}/cancel",
    tag: "Runs",
    summary: "Cancel a run",
    description: "Sends TERM to the script and its descendants, then KILL after 5 s. " +
      "A run that has finished stays as it is.",
    query: z.object({
      force: flag.describe(
        "Ends a run on a worker now, without waiting to hear from that. The worker stops it when it is back. For operators",
      ),
    }),
    responses: { 200: json("The run, which may still be stopping", Run), 404: "No such run" },
  }, async (c, { force }) => {
    const run = findRun(engine, c.req.param("id"));
    const { name } = c.get("caller");
    engine.runner.cancel(
      run.id,
      name ? `Cancelled by ${name}` : "Cancelled on request",
      actorOf(c),
    );
    if (force === "true") await endNow(engine, run);
    return c.json(views.run(run, c.get("caller")));
  });
}
