import { createHash } from "node:crypto";
import type { StreamName } from "../../engine/execution/outcome.ts";
import type { Header } from "../../engine/header/fields.ts";
import type { Repeated } from "../../engine/history/repeats.ts";
import { unreadableOutput } from "../../engine/history/report.ts";
import type { OutputFiles } from "../../engine/output/output.ts";
import type { Run } from "../../engine/run.ts";
import { outputHeaders } from "../output-response.ts";
import type { ErrorBody } from "../schemas.ts";

interface Answer {
  status: number;
  headers: Record<string, string>;
  body: ReturnType<OutputFiles["slice"]>;
}

/** What `runsync` sends for a finished run. */
export function answer(run: Run, header: Header, output: OutputFiles): Response {
  const { body, ...rest } = answerOf(run, header, output);
  return new Response(body, rest);
}

/** The same for a script with `Cache`, where a success has an ETag that the caller may know. */
export function conditionalAnswer(
  run: Run,
  header: Header,
  output: OutputFiles,
  knownTags = "",
): Response {
  const { status, headers, body } = answerOf(run, header, output);
  if (status !== 200) return new Response(body, { status, headers });
  // Large output is not read just to find that it is the same.
  const version = body instanceof Uint8Array
    ? createHash("sha256").update(body).digest("base64url")
    : `${run.id}-${run.finishedAt}`;
  headers["ETag"] = `"${version}"`;
  headers["Age"] = String(Math.max(0, Math.floor((Date.now() - (run.finishedAt ?? 0)) / 1000)));
  headers["Cache-Control"] = "private, no-cache";
  if (!knownTags.includes(`"${version}"`)) return new Response(body, { headers });
  if (body instanceof ReadableStream) void body.cancel();
  delete headers["Content-Length"];
  return new Response(null, { status: 304, headers });
}

/** For a repeat whose run has been pruned. Not 404, which would say that nothing has run. */
export function gone({ id, state }: Repeated): Response {
  const outcome = state === null ? "" : ` (${state})`;
  const message =
    `This repeats run ${id}${outcome}, whose output is no longer kept. Nothing was run`;
  const body: ErrorBody = { error: { code: "gone", message } };
  const headers = { "X-Webact-Run-Id": String(id), ...state && { "X-Webact-State": state } };
  return Response.json(body, { status: 410, headers });
}

export function answerStream({ state }: Run, { sendStderr }: Header): StreamName {
  const isWanted = sendStderr === "Always" || (sendStderr === "OnError" && state !== "succeeded");
  return isWanted ? "stderr" : "stdout";
}

export function contentTypeOf({ contentType }: Header): Record<string, string> {
  return contentType === "text/plain" ? {} : { "Content-Type": contentType };
}

function answerOf(run: Run, header: Header, output: OutputFiles): Answer {
  const stream = answerStream(run, header);
  const size = run.bytes[stream];
  const headers = outputHeaders(run, stream);
  try {
    return {
      status: statusOf(run, stream),
      headers: {
        ...headers,
        ...run.parts ? {} : contentTypeOf(header),
        "Content-Length": String(size),
      },
      body: output.slice(run, stream, 0, size),
    };
  } catch (error) {
    // The error's own 503 or 404 would say that nothing ran, and the caller would run it again.
    return {
      status: 500,
      headers: { ...headers, "X-Webact-Truncated": "true" },
      body: new TextEncoder().encode(`${unreadableOutput(run, error)}\n`),
    };
  }
}

function statusOf({ state, truncated, badInput }: Run, stream: StreamName): number {
  if (state === "succeeded" && !truncated.includes(stream)) return 200;
  if (badInput) return 400;
  return state === "timed-out" ? 504 : 500;
}
