import { z } from "@hono/zod-openapi";
import { getMimeType } from "hono/utils/mime";
import { STREAMS } from "../../engine/execution/outcome.ts";
import { logEntries } from "../../engine/output/log-lines.ts";
import { LogReader } from "../../engine/output/log-reader.ts";
import { logWindow } from "../../engine/output/log-window.ts";
import { resultOf } from "../../engine/output/results.ts";
import type { Run } from "../../engine/run.ts";
import type { App, RequestContext } from "../context.ts";
import { findRun } from "../find-run.ts";
import {
  outputHeaders,
  outputResponse,
  parseRange,
  UNBUFFERED,
  UNTRUSTED_CONTENT,
} from "../output-response.ts";
import { bytes, json, route } from "../route.ts";
import { flag, LogEntry, LogWindow } from "../schemas.ts";
import type { Services } from "../services.ts";

const follow = flag.describe("Go on sending until the run ends");
const offset = z.coerce.number().int().min(0).optional();
const ordinal = z.coerce.number().int().min(1).optional();
const GONE = "No such run, or its output is no longer stored";
const JSON_LINES = "application/x-ndjson";

/** What a run wrote. */
export function addOutputRoutes(app: App, { engine, guard }: Services): void {
  const { output } = engine;
  const runOf = (c: RequestContext): Run => findRun(engine, c.req.param("id"));
  const whileAllowed = (c: RequestContext, run: Run): TransformStream<Uint8Array, Uint8Array> =>
    new TransformStream({
      transform(chunk, controller) {
        guard.recheckRun(c, run);
        controller.enqueue(chunk);
      },
    });

  function plainLog(c: RequestContext, run: Run): Response {
    const log = new LogReader(output, run, output.segments(run));
    const headers = {
      ...outputHeaders(run, run.truncated[0] ?? "stdout"),
      "Content-Length": String(log.size),
    };
    if (c.req.method === "HEAD") return new Response(null, { headers });
    return new Response(ReadableStream.from(log.blocks()), { headers });
  }

  for (const stream of STREAMS) {
    route(app, {
      method: "get",
      path: `/api/v1/runs/{id}/${stream}`,
      tag: "Runs",
      summary: `Get a run's ${stream}`,
      description: "Takes a Range. With follow, Range: bytes=N- resumes after N bytes.",
      query: z.object({
        follow,
        typed: flag.describe("Label it with the script's ContentType, not as text"),
      }),
      responses: {
        200: bytes("The bytes as written"),
        206: bytes("The range"),
        404: GONE,
      },
    }, (c, { follow, typed }) => {
      const run = runOf(c);
      if (follow !== "true" || c.req.method === "HEAD") {
        const response = outputResponse(c, output, run, stream);
        if (typed === "true" && response.ok && run.contentType) {
          response.headers.set("Content-Type", withCharset(run.contentType));
        }
        return response;
      }
      output.requireWhole(run, [stream]);
      const start = parseRange(c.req.header("range"), run.bytes[stream])?.start ?? 0;
      return new Response(
        output.read(run, stream, start, Infinity).pipeThrough(whileAllowed(c, run)),
        {
          headers: { ...outputHeaders(run, stream), ...UNBUFFERED },
        },
      );
    });
  }

  route(app, {
    method: "get",
    path: "/api/v1/runs/{id}/log",
    tag: "Runs",
    summary: "Get both streams in the order they arrived, as JSON lines",
    description:
      "Each text is a line with its line feed. One without goes on in that stream's next entry.",
    query: z.object({
      follow,
      plain: flag.describe("Give the bytes so far as they were written, in place of JSON lines"),
    }),
    responses: {
      200: { description: "An entry a line", content: { [JSON_LINES]: { schema: LogEntry } } },
      404: GONE,
    },
  }, (c, { follow, plain }) => {
    const run = runOf(c);
    output.requireWhole(run);
    if (plain === "true") return plainLog(c, run);
    const headers = { ...outputHeaders(run, "stdout"), ...UNBUFFERED, "Content-Type": JSON_LINES };
    if (c.req.method === "HEAD") return new Response(null, { headers });
    const cancelled = new AbortController();
    const batches = logEntries(output, run, follow === "true" ? cancelled.signal : undefined);
    const lines = new ReadableStream<Uint8Array>({
      async pull(controller) {
        let batch;
        do batch = await batches.next(); while (batch.value?.length === 0);
        if (cancelled.signal.aborted) return;
        if (batch.done) return controller.close();
        controller.enqueue(
          new TextEncoder().encode(
            batch.value.map((entry) => `${JSON.stringify(entry)}\n`).join(""),
          ),
        );
      },
      cancel: () => cancelled.abort(),
    });
    return new Response(lines.pipeThrough(whileAllowed(c, run)), { headers });
  });

  route(app, {
    method: "get",
    path: "/api/v1/runs/{id}/log/window",
    tag: "Runs",
    summary: "Get up to 1,000 lines or 256 KiB of the log; by default, its end",
    query: z.object({
      stream: z.enum(STREAMS).optional().describe("Take this stream alone for the log"),
      start: offset.describe("From this byte on"),
      end: offset.describe("Up to this byte"),
      line: ordinal.describe("Around this line"),
      q: z.string().max(200).optional().describe(
        "Around this text, in any letter case and across colour codes",
      ),
      match: ordinal.describe("Which occurrence of q; the first by default"),
      near: z.string().max(200).optional().describe(
        "Take the occurrence of q in or after this text",
      ),
      error: flag.describe("Around the line that most likely says what went wrong"),
    }),
    responses: { 200: json("The window", LogWindow), 404: GONE },
  }, async (c, query) => {
    const request = { ...query, error: query.error === "true" };
    return c.json(await logWindow(output, runOf(c), request) satisfies LogWindow);
  });

  route(app, {
    method: "get",
    path: "/api/v1/runs/{id}/results/{file}",
    tag: "Runs",
    summary: "Get one of the files that a run kept",
    responses: {
      200: bytes("The file", "application/octet-stream"),
      404: "No such run or result, or it is no longer stored",
    },
  }, (c) => {
    const name = c.req.param("file") ?? "";
    const { path, size } = resultOf(output, runOf(c), name);
    const filename = encodeURIComponent(name.replace(/.*\//s, "")).replace(
      /['()*]/g,
      (mark) => `%${mark.charCodeAt(0).toString(16)}`,
    );
    return new Response(c.req.method === "HEAD" ? null : Deno.openSync(path).readable, {
      headers: {
        ...UNTRUSTED_CONTENT,
        "Content-Type": getMimeType(name.toLowerCase()) ?? "application/octet-stream",
        "Content-Disposition": `inline; filename*=UTF-8''${filename}`,
        "Content-Length": String(size),
      },
    });
  });
}

function withCharset(contentType: string): string {
  return /^text\/[^;]*$/.test(contentType) ? `${contentType}; charset=utf-8` : contentType;
}
