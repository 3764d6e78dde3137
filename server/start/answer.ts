import { createHash } from "node:crypto";
import type { StreamName } from "../../engine/execution/outcome.ts";
import type { Header } from "../../engine/header/fields.ts";
import type { Repeated } from "../../engine/history/repeats.ts";
import { unreadableOutput } from "../../engine/history/report.ts";
import type { OutputFiles } from "../../engine/output/output.ts";
import type { Run } from "../../engine/run.ts";
import { outputHeaders } from "../output-response.ts";
import type { ErrorBody } from "../schemas.ts";

export interface Answer {
  status: number;
  headers: Record<string, string>;
  body: ReturnType<OutputFiles["slice"]>;
}

/** What `runsync` sends for a finished run. */
export function answer(run: Run, header: Header, output: OutputFiles): Response {
  return responseOf(answerOf(run, header, output));
}

/** The same for a script with `Cache`, where a success has an ETag. */
export function taggedAnswer(run: Run, header: Header, output: OutputFiles): Answer {
  const { status, headers, body } = answerOf(run, header, output);
  if (status === 200) {
    // Large output is not read just to find that it is the same.
    const version = body instanceof Uint8Array
      ? createHash("sha256").update(body).digest("base64url")
      : `${run.id}-${run.finishedAt}`;
    headers["ETag"] = `"${version}"`;
    headers["Cache-Control"] = "private, no-cache";
  }
  return { status, headers, body };
}

/** Sends a tagged answer, without its body if the caller knows that. */
export function conditionalResponse(run: Run, tagged: Answer, knownTags = ""): Response {
  const { headers, body } = tagged;
  if (!headers.ETag) return responseOf(tagged);
  const isKnown = knownTags.includes(headers.ETag);
  if (isKnown && body instanceof ReadableStream) void body.cancel();
  const response = responseOf(isKnown ? { status: 304, headers } : tagged);
  if (isKnown) response.headers.delete("Content-Length");
  const age = Math.max(0, Math.floor((Date.now() - (run.finishedAt ?? 0)) / 1000));
  response.headers.set("Age", String(age));
  return response;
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

function responseOf({ status, headers, body }: Partial<Answer>): Response {
  const response = new Response(body, status === 200 ? undefined : { status });
  // Deno takes twice as long over headers that are given to the constructor, if more follow.
  for (const name in headers) response.headers.append(name, headers[name] ?? "");
  return response;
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
