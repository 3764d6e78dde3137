import { OpenAPIHono } from "@hono/zod-openapi";
import { getPath } from "hono/utils/url";
import { Failure } from "../engine/base/errors.ts";
import { Guard } from "./access/guard.ts";
import type { App, Env } from "./context.ts";
import { errorResponse } from "./errors.ts";
import { addAboutRoutes } from "./routes/about.ts";
import { addApprovalRoutes } from "./routes/approvals.ts";
import { addAttentionRoute } from "./routes/attention.ts";
import { addAuditRoute } from "./routes/audit.ts";
import { addAuthoringRoutes } from "./routes/authoring.ts";
import { addChannelRoutes } from "./routes/channels.ts";
import { addChoicesRoute } from "./routes/choices.ts";
import { addDeliveryRoutes } from "./routes/deliveries.ts";
import { addEditingRoutes } from "./routes/editing.ts";
import { addEventRoutes } from "./routes/events.ts";
import { addMcpRoute } from "./routes/mcp.ts";
import { addMetricsRoute } from "./routes/metrics.ts";
import { addOidcRoutes } from "./routes/oidc.ts";
import { addOutputRoutes } from "./routes/output.ts";
import { addPageRoutes } from "./routes/pages.ts";
import { addRunRoutes } from "./routes/runs.ts";
import { addScheduleRoutes } from "./routes/schedule.ts";
import { addScriptRoutes } from "./routes/scripts.ts";
import { addSessionRoutes } from "./routes/session.ts";
import { addStartRoutes } from "./routes/start.ts";
import { addWorkerRoutes } from "./routes/workers.ts";
import type { Services } from "./services.ts";
import { basePathOf } from "./settings.ts";
import { answerAddressChecks } from "./start/address-checks.ts";
import { AnswerCache } from "./start/answer-cache.ts";
import { noteRefusal } from "./start/deliveries.ts";
import { Views } from "./views.ts";

export function createApp(parts: Omit<Services, "guard" | "views" | "cache">): App {
  const { engine, authenticator, settings, log } = parts;
  const guard = new Guard(engine, authenticator, settings);
  const views = new Views(engine, settings);
  const services = { ...parts, guard, views, cache: new AnswerCache(engine) };
  const basePath = decodeURI(basePathOf(settings));
  const app = new OpenAPIHono<Env>({
    // A route's `.` matches no line break, which a result's name may hold. `param` decodes them.
    getPath: (request) =>
      withoutBase(getPath(request), basePath).replace(/[\n\r\u2028\u2029]/g, encodeURIComponent),
  });

  app.use(async (c, next) => {
    await next();
    const { headers } = c.res;
    headers.set("X-Content-Type-Options", "nosniff");
    if (!headers.has("Cache-Control")) headers.set("Cache-Control", "no-store");
  });
  app.use(answerAddressChecks(services));
  app.use(guard.middleware);
  app.onError((error, c) => {
    noteRefusal(c, engine.deliveries, error);
    return errorResponse(error, c, log);
  });
  app.notFound((c) => {
    const allow = methodsAt(app, c.req.path).join(", ");
    const failure = allow
      ? new Failure("wrong-method", `This route takes ${allow}, not ${c.req.method}`, { allow })
      : new Failure("not-found", `There is no such ${c.req.method} route`);
    return errorResponse(failure, c, log);
  });

  addScriptRoutes(app, services);
  addChoicesRoute(app, services);
  addDeliveryRoutes(app, services);
  addStartRoutes(app, services);
  addRunRoutes(app, services);
  addApprovalRoutes(app, services);
  addOutputRoutes(app, services);
  addScheduleRoutes(app, services);
  addWorkerRoutes(app, services);
  addAttentionRoute(app, services);
  addAuditRoute(app, services);
  addChannelRoutes(app, services);
  addEventRoutes(app, services);
  addEditingRoutes(app, services);
  addAuthoringRoutes(app, services);
  addSessionRoutes(app, services);
  addOidcRoutes(app, services);
  addMcpRoute(app, services);
  addMetricsRoute(app, services);
  addAboutRoutes(app, services);
  addPageRoutes(app, services);
  return app;
}

function methodsAt(app: App, path: string): string[] {
  return ["GET", "HEAD", "POST", "PUT", "DELETE"].filter((method) =>
    app.router.match(method === "HEAD" ? "GET" : method, path)[0].some(([[, route]]) =>
      route.path !== "/*"
    )
  );
}

/** A proxy may pass the sub-path on or take it off; both work. */
function withoutBase(path: string, basePath: string): string {
  if (basePath === "" || !`${path}/`.startsWith(`${basePath}/`)) return path;
  return path.slice(basePath.length) || "/";
}
