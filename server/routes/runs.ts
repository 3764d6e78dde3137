import { z } from "@hono/zod-openapi";
import { STREAMS } from "../../engine/execution/outcome.ts";
import { RUN_STATES } from "../../engine/history/run.ts";
import { maySee, seesEverything, visibleTo } from "../access/caller.ts";
import type { App } from "../context.ts";
import { findRun, RUN_ID } from "../find-run.ts";
import { outputHeaders, outputResponse, parseRange, UNBUFFERED } from "../output-response.ts";
import { bytes, json, route } from "../route.ts";
import { Run, RunPage } from "../schemas.ts";
import type { Services } from "../services.ts";

const ListQuery = z.object({
  script: z.string().optional(),
  state: z.enum(RUN_STATES).optional(),
  limit: z.coerce.number().int().min(1).default(50).describe("At most 1,000 are returned"),
  before: z.string().regex(RUN_ID, "expected the next of an earlier page").optional(),
});

const OutputQuery = z.object({
  follow: z.enum(["true", "false"]).optional().describe("Go on sending until the run ends"),
});

export function addRunRoutes(app: App, { engine, views, guard }: Services): void {
  const { recorder, catalog, output } = engine;

  route(app, {
    method: "get",
    path: "/api/v1/runs",
    tag: "Runs",
    summary: "List runs, newest first",
    query: ListQuery,
    responses: { 200: json("One page", RunPage), 400: "A query parameter is wrong" },
  }, (c, query) => {
    const { caller } = c.var;
    const scripts = query.script !== undefined
      ? [query.script].filter((name) => maySee(caller, name, catalog.get(name)?.header))
      : seesEverything(caller)
      ? undefined
      : visibleTo(caller, engine.scripts()).map(({ name }) => name);
    const limit = Math.min(query.limit, 1000);
    const before = query.before === undefined ? undefined : Number(query.before);
    const found = recorder.list({ scripts, state: query.state, before, limit: limit + 1 });
    const runs = found.slice(0, limit).map((run) => views.run(run));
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
  }, (c) => c.json(views.run(findRun(engine, c.req.param("id")))));

  for (const stream of STREAMS) {
    route(app, {
      method: "get",
      path: `/api/v1/runs/{id}/${stream}`,
      tag: "Runs",
      summary: `Get a run's ${stream}`,
      description: "Takes a Range. With follow, Range: bytes=N- resumes after N bytes.",
      query: OutputQuery,
      responses: {
        200: bytes("The bytes as written"),
        206: bytes("The range"),
        404: "No such run",
      },
    }, (c, { follow }) => {
      const run = findRun(engine, c.req.param("id"));
      if (follow !== "true" || c.req.method === "HEAD") {
        return outputResponse(c, output, run, stream);
      }
      const start = parseRange(c.req.header("range"), run.bytes[stream])?.start ?? 0;
      const whileAllowed = new TransformStream<Uint8Array, Uint8Array>({
        transform(chunk, controller) {
          guard.recheck(c, "viewer", run.script);
          controller.enqueue(chunk);
        },
      });
      return new Response(output.read(run, stream, start, Infinity).pipeThrough(whileAllowed), {
        headers: { ...outputHeaders(run, stream), ...UNBUFFERED },
      });
    });
  }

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
    return c.json(views.run(run));
  });
}
