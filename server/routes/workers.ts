import type { App } from "../context.ts";
import { json, route } from "../route.ts";
import { Workers } from "../schemas.ts";
import type { Services } from "../services.ts";

export function addWorkerRoutes(app: App, { engine: { fleet } }: Services): void {
  route(app, {
    method: "get",
    path: "/api/v1/workers",
    tag: "Server",
    summary: "List the config's workers",
    responses: { 200: json("The workers", Workers) },
  }, (c) => {
    const workers = fleet?.list() ?? [];
    return c.json({ workers, brokerConnected: fleet?.connected } satisfies Workers);
  });
}
