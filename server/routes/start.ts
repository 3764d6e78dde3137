import { z } from "@hono/zod-openapi";
import { BUSY, Failure } from "../../engine/base/errors.ts";
import { defaultHeader, type Header } from "../../engine/header/fields.ts";
import type { Run } from "../../engine/run.ts";
import type { App, RequestContext } from "../context.ts";
import { UNTRUSTED_CONTENT } from "../output-response.ts";
import { BYTES, bytes, json, nameOf, route } from "../route.ts";
import type { Services } from "../services.ts";
import { answer, contentTypeOf, gone } from "../start/answer.ts";
import { AnswerCache } from "../start/answer-cache.ts";
import type { Skip } from "../start/screening.ts";
import { type Accepted, submitter } from "../start/submit.ts";

const FIELDS = { schema: z.record(z.string(), z.string()) };
const BODY = {
  "application/json": FIELDS,
  "multipart/form-data": FIELDS,
  "application/x-www-form-urlencoded": FIELDS,
  "application/octet-stream": { schema: BYTES },
};
const REFUSALS = {
  404: "No such script, or it is disabled",
  408: "The body stalled",
  409:
    "It is already running and has Concurrency: Skip, its Secret is missing, or runsync would wait for approval",
  413: "The body is past a limit",
  503:
    "The queue is full, the database is locked, choices cannot be listed, or the server is shutting down; see Retry-After",
};

export function addStartRoutes(app: App, services: Services): void {
  const { catalog, runner, output } = services.engine;
  const submit = submitter(services);

  async function ended({ done }: Accepted): Promise<Run | undefined> {
    const run = await done;
    if (run?.startedAt === null && runner.closing) {
      throw new Failure("busy", "The server shut down before the run began", BUSY);
    }
    return run;
  }

  function answerFromCache(c: RequestContext, header: Header): Promise<Response> {
    return services.cache.answer(c, header, async () => {
      const result = await submit(c, "runsync");
      const run = "id" in result && await ended(result);
      if (!run) throw new Error("A request that can be cached was skipped, or taken for a repeat");
      return run;
    });
  }

  route(app, {
    method: "post",
    path: "/api/v1/scripts/{name}/run",
    tag: "Runs",
    summary: "Start a script, and answer at once",
    description:
      "Parameters come from the body or the query. Within a day, a repeated Idempotency-Key or " +
      "webhook-id is answered with the first request's latest attempt, unless that failed. " +
      "For a script with RunOn: all, the header X-Webact-Workers may name some of its workers. " +
      "A GET with the script's webhook token gets 200, and starts nothing.",
    body: BODY,
    responses: {
      200: json(
        "The run was accepted; or it was a ping, or a delivery that a filter skips",
        z.union([
          z.object({ id: z.string(), repeat: z.literal(true).optional() }),
          z.object({ skipped: z.string() }),
        ]),
      ),
      400: "A parameter breaks its rule",
      429: "Too many of the caller's requests wait for approval",
      ...REFUSALS,
    },
  }, async (c) => {
    const result = await submit(c, "run");
    return "id" in result
      ? c.json({ id: String(result.id), repeat: result.isRepeat || undefined })
      : skipped(result);
  });

  route(app, {
    method: "post",
    path: "/api/v1/scripts/{name}/preview",
    tag: "Runs",
    summary: "Run a script's Preview in its place, and answer with that output",
    description: "It takes and answers what runsync does. The script itself does not run.",
    body: BODY,
    responses: {
      200: bytes("The preview succeeded"),
      400: "A parameter breaks its rule",
      ...REFUSALS,
      404: "No such script, or it is disabled or has no Preview",
      409: "Its Preview cannot run",
      500: bytes("The preview failed"),
    },
  }, async (c) => {
    const result = await submit(c, "preview");
    if (!("id" in result)) return skipped(result);
    const run = await ended(result);
    if (!run) return gone(result);
    const header = catalog.cached(run.script)?.header ?? defaultHeader();
    // A caller may not be able to read the run, so a failure that printed nothing shows its error.
    const sendStderr = run.bytes.stdout === 0 && header.sendStderr === "Never"
      ? "OnError"
      : header.sendStderr;
    return answer(run, { ...header, sendStderr }, output);
  });

  for (const method of ["get", "post"] as const) {
    route(app, {
      method,
      path: "/api/v1/scripts/{name}/runsync",
      tag: "Runs",
      summary: "Run a script, and answer with its output",
      description: "The headers X-Webact-Run-Id and X-Webact-State name the run and its outcome.",
      body: method === "post" ? BODY : undefined,
      responses: {
        200: bytes("It succeeded"),
        304: { description: "For a GET of a script with Cache: the output has that ETag" },
        400: bytes(
          "It exited with a BadInputCode; or a parameter breaks its rule, as a JSON error",
        ),
        ...REFUSALS,
        410: "It is a repeat, and the run has been pruned; the headers give its id and outcome",
        500: bytes("It failed, or the output is not whole (X-Webact-Truncated)"),
        504: bytes("It timed out"),
      },
    }, async (c) => {
      if (c.req.method === "HEAD") {
        services.guard.confirmRun(c);
        const { header } = runner.runnable(nameOf(c));
        return c.body(null, 200, { ...UNTRUSTED_CONTENT, ...contentTypeOf(header) });
      }
      const known = catalog.cached(nameOf(c))?.header;
      if (known?.enabled && AnswerCache.takes(c, known)) return await answerFromCache(c, known);
      const result = await submit(c, "runsync");
      if (!("id" in result)) return skipped(result);
      const run = await ended(result);
      return run ? answer(run, result.header, output) : gone(result);
    });
  }
}

function skipped({ reason, challenge }: Skip): Response {
  return Response.json(challenge === undefined ? { skipped: reason } : { challenge });
}
