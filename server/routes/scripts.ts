import { z } from "@hono/zod-openapi";
import { Failure } from "../../engine/base/errors.ts";
import { quote } from "../../engine/base/text.ts";
import { STREAMS } from "../../engine/execution/outcome.ts";
import { grantsOf } from "../access/grants.ts";
import type { App, RequestContext } from "../context.ts";
import { outputResponse } from "../output-response.ts";
import { bytes, json, nameOf, route } from "../route.ts";
import { Output, ScriptInfo } from "../schemas.ts";
import { ScriptList } from "../script-list.ts";
import type { Services } from "../services.ts";

const JSON_TYPE = { "Content-Type": "application/json" };

export function addScriptRoutes(app: App, { engine, views, authenticator }: Services): void {
  const existingName = (c: RequestContext): string => engine.catalog.require(nameOf(c)).name;
  const list = new ScriptList(engine, views, authenticator);

  route(app, {
    method: "get",
    path: "/api/v1/scripts",
    tag: "Scripts",
    summary: "List the scripts, by name",
    responses: { 200: json("The scripts that the caller may see", z.array(ScriptInfo)) },
  }, (c) => c.body(list.bytesFor(c.get("caller")), 200, JSON_TYPE));

  route(app, {
    method: "get",
    path: "/api/v1/scripts/{name}",
    tag: "Scripts",
    summary: "Get a script and its last result",
    responses: { 200: json("The script", ScriptInfo), 404: "No such script" },
  }, (c) => {
    const script = engine.catalog.require(nameOf(c));
    const caller = c.get("caller");
    const access = caller.role === "admin" ? grantsOf(script, authenticator.settings) : undefined;
    return c.json({ ...views.scriptInfo(script, caller), access } satisfies ScriptInfo);
  });

  route(app, {
    method: "get",
    path: "/api/v1/scripts/{name}/running",
    tag: "Scripts",
    summary: "Tell for how long a script has been running",
    responses: {
      200: json("Milliseconds; 0 when idle", z.object({ executing: z.number() })),
      404: "No such script",
    },
  }, (c) => c.json({ executing: views.executing(existingName(c)) }));

  route(app, {
    method: "get",
    path: "/api/v1/scripts/{name}/output",
    tag: "Scripts",
    summary: "Get the result of the last finished run",
    responses: { 200: json("The result", Output), 404: "No such script, or no finished run" },
  }, (c) => {
    const output = views.output(existingName(c));
    if (!output) throw neverRan(nameOf(c));
    return c.json(output);
  });

  for (const stream of STREAMS) {
    route(app, {
      method: "get",
      path: `/api/v1/scripts/{name}/output/${stream}`,
      tag: "Scripts",
      summary: `Get the ${stream} of the running run so far, or else of the last one`,
      responses: { 200: bytes("The bytes as written"), 404: "No such script, or it never ran" },
    }, (c) => {
      const name = existingName(c);
      const run = engine.runner.queue.runningOf(name).at(-1)?.run ??
        engine.recorder.find(engine.history.summary(name)?.last.id ?? 0);
      if (!run) throw neverRan(name);
      return outputResponse(c, engine.output, run, stream);
    });
  }
}

function neverRan(name: string): Failure {
  return new Failure("not-found", `${quote(name)} has no result yet`);
}
