import { type RouteConfig, z } from "@hono/zod-openapi";
import { Failure } from "../engine/base/errors.ts";
import type { App, RequestContext } from "./context.ts";
import { ErrorBody } from "./schemas.ts";

type Content = NonNullable<NonNullable<RouteConfig["request"]>["body"]>["content"];
type Answer = RouteConfig["responses"][string];

export interface RouteSpec<Query extends z.ZodObject> {
  method: "get" | "post" | "put" | "delete";
  /** With `{name}` or `{id}` for a parameter, and `{file}` for one that may have slashes. */
  path: string;
  tag: "Scripts" | "Runs" | "Schedule" | "Editing" | "Session" | "Server";
  summary: string;
  description?: string;
  query?: Query;
  /** Documented only: handlers stream and check bodies themselves. */
  body?: Content;
  /** A string describes an error in our usual shape. */
  responses: Record<number, Answer | string>;
}

export const BYTES = z.string().openapi({ format: "binary" });

export function json(description: string, schema: z.ZodType): Answer {
  return { description, content: { "application/json": { schema } } };
}

export function bytes(description: string, mediaType = "text/plain"): Answer {
  return { description, content: { [mediaType]: { schema: z.string() } } };
}

/** Adds a route to the app and to the API reference, and checks its query. */
export function route<Query extends z.ZodObject>(
  app: App,
  { method, path, tag, summary, description, query, body, responses }: RouteSpec<Query>,
  handler: (c: RequestContext, query: z.infer<Query>) => Response | Promise<Response>,
): void {
  const parameters = [...path.matchAll(/\{(\w+)\}/g)].map(([, name = ""]) => name);
  app.openAPIRegistry.registerPath({
    method,
    path,
    tags: [tag],
    summary,
    description,
    request: {
      params: parameters.length > 0 ? pathSchema(parameters) : undefined,
      query,
      body: body && { content: body },
    },
    responses: Object.fromEntries(
      Object.entries(responses).map(([status, answer]) => [
        status,
        typeof answer === "string" ? json(answer, ErrorBody) : answer,
      ]),
    ),
  });
  app.on(
    method,
    path.replace("{file}", ":file{.+}").replace(/\{(\w+)\}/g, ":$1"),
    (c) => handler(c, (query && parseQuery(query, c)) as z.infer<Query>),
  );
}

const pathSchemas = new Map<string, z.ZodObject>();

function pathSchema(names: string[]): z.ZodObject {
  const schema = pathSchemas.get(String(names)) ??
    z.object(Object.fromEntries(names.map((name) => [name, z.string()])));
  pathSchemas.set(String(names), schema);
  return schema;
}

/** An empty value counts as absent, as in `?script=&state=`. */
function parseQuery(schema: z.ZodObject, c: RequestContext): unknown {
  const given = Object.entries(c.req.query()).filter(([, value]) => value !== "");
  const { data, error } = schema.safeParse(Object.fromEntries(given));
  const [issue] = error?.issues ?? [];
  if (issue) {
    throw new Failure("bad-request", `Query parameter ${issue.path.join(".")}: ${issue.message}`);
  }
  return data;
}

export function nameOf(c: RequestContext): string {
  return c.req.param("name") ?? "";
}
