import { Buffer } from "node:buffer";
import type { CallToolResult } from "@modelcontextprotocol/server";
import { formatSize } from "../../engine/base/units.ts";
import {
  describeResult,
  headlineOf,
  reportOf,
  unreadableOutput,
} from "../../engine/history/report.ts";
import { startAndEnd } from "../../engine/output/excerpt.ts";
import type { OutputFiles, Stored } from "../../engine/output/output.ts";
import { isFinished, type Run } from "../../engine/run.ts";
import { textOf } from "./tool.ts";

/** All of it goes into the assistant's context. */
export const OUTPUT_BYTES = 32 * 1024;
const ERROR_BYTES = 8 * 1024;
const IMAGE_BYTES = 3 * 1024 * 1024;

/** What a script's tool answers. */
export function toolResultOf(run: Run, output: OutputFiles): CallToolResult {
  try {
    return withOutput(run, output);
  } catch (error) {
    return { content: [textOf(unreadableOutput(run, error))], isError: true };
  }
}

/** The same for a run that waits for approval. */
export function requestResultOf({ id, script, approval }: Run): CallToolResult {
  const text =
    `Run ${id} of ${script} has not started: it waits for approval by ${
      approval?.approvers.join(" or ")
    }, for up to a day. ` +
    `Tell the user so. Do not ask again; call webact_get_run with id ${id} to learn how it went.`;
  return { content: [textOf(text)], isError: false };
}

function withOutput(run: Run, output: OutputFiles): CallToolResult {
  const succeeded = run.state === "succeeded";
  const stdout = output.require(run, "stdout", run.bytes.stdout);
  const mimeType = run.contentType?.replace(/\s*;.*/, "").toLowerCase() ?? "";
  const { truncated } = reportOf(run);
  const isWhole = succeeded && !truncated;
  const isImage = isWhole && /^image\/(png|jpeg|gif|webp)$/.test(mimeType) && stdout.size > 0 &&
    stdout.size <= IMAGE_BYTES;
  const shown = isImage
    ? { type: "image" as const, mimeType, data: contentOf(stdout, IMAGE_BYTES).toString("base64") }
    : textOf(readable(stdout));
  const errors = output.stored(run, "stderr");
  const stderr = errors.size < run.bytes.stderr
    ? "[no longer stored]"
    : startAndEnd(errors, ERROR_BYTES);
  const facts = [
    `Run ${run.id}: ${headlineOf(run)}`,
    !isFinished(run) &&
    `It goes on. Do not start it again; call webact_get_run with id ${run.id} and wait_seconds.`,
    truncated && "Some of its output was not stored.",
    run.results?.length && `Results: ${run.results.map(describeResult).join(", ")}`,
    stderr && `stderr:\n${stderr}`,
  ];
  const content = [...stdout.size > 0 ? [shown] : [], textOf(facts.filter(Boolean).join("\n"))];
  return {
    content: succeeded ? content : content.reverse(),
    structuredContent: isWhole && /[/+]json$/.test(mimeType) ? objectIn(stdout) : undefined,
    isError: isFinished(run) && !succeeded,
  };
}

function readable(stdout: Stored): string {
  const start = contentOf(stdout, 1024);
  const isBinary = start.includes(0) && start.toString().includes("\uFFFD");
  return isBinary
    ? `[${formatSize(stdout.size)} of binary output]`
    : startAndEnd(stdout, OUTPUT_BYTES);
}

/** The 2025 revisions take only an object. */
function objectIn(stdout: Stored): Record<string, unknown> | undefined {
  try {
    const value = stdout.size <= OUTPUT_BYTES
      ? JSON.parse(contentOf(stdout, OUTPUT_BYTES).toString().trim())
      : undefined;
    return value === undefined || value?.constructor === Object ? value : { result: value };
  } catch {
    return undefined;
  }
}

function contentOf({ read }: Stored, limit: number): Buffer {
  return Buffer.from(read(0, limit));
}
