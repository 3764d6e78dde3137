import { z } from "@hono/zod-openapi";
import { despiteLock } from "../../engine/database.ts";
import { actorOf, type App } from "../context.ts";
import { findRun } from "../find-run.ts";
import { readFields } from "../input/fields.ts";
import { json, route } from "../route.ts";
import { Run } from "../schemas.ts";
import type { Services } from "../services.ts";

const DECISIONS = [
  ["approve", "approved", "Let a run start that waits for approval"],
  ["reject", "rejected", "Cancel a run that waits for approval"],
] as const;

export function addApprovalRoutes(app: App, { engine, guard, views }: Services): void {
  for (const [verb, state, summary] of DECISIONS) {
    route(app, {
      method: "post",
      path: `/api/v1/runs/{id}/${verb}`,
      tag: "Runs",
      summary,
      body: { "application/json": { schema: z.object({ comment: z.string().optional() }) } },
      responses: {
        200: json("The run", Run),
        403: "Its Approve line does not name the caller, or they would approve their own request",
        404: "No such run",
        409: "It does not wait for approval, or no longer",
      },
    }, async (c) => {
      const { comment } = await readFields(c, ["comment"]);
      guard.confirmDecision(c);
      const caller = c.get("caller");
      const run = findRun(engine, c.req.param("id"));
      await despiteLock(() =>
        engine.approvals.decide(run.id, { ...actorOf(c), state, user: caller.name ?? "", comment })
      );
      return c.json(views.run(run, caller));
    });
  }
}
