import type { Tool as Definition } from "@modelcontextprotocol/server";
import { z } from "zod";
import { Failure } from "../../engine/base/errors.ts";
import { formatSize } from "../../engine/base/units.ts";
import { STREAMS } from "../../engine/execution/outcome.ts";
import { startAndEnd } from "../../engine/output/excerpt.ts";
import { LogReader } from "../../engine/output/log-reader.ts";
import type { OutputFiles, Stored } from "../../engine/output/output.ts";
import type { Run } from "../../engine/run.ts";
import { hasRole, visibleTo } from "../access/caller.ts";
import { actorOf, type RequestContext } from "../context.ts";
import { listRuns, RunQuery } from "../list-runs.ts";
import type * as Api from "../schemas.ts";
import type { Services } from "../services.ts";
import { OUTPUT_BYTES } from "./run-result.ts";
import { type Exchange, MAX_WAIT_SECONDS, textOf, type Tool, waitFor } from "./tool.ts";
import { toolNameOf } from "./tool-name.ts";

const id = z.coerce.string<string>().regex(/^\d+$/, "expected a run's id");
const List = RunQuery.extend({
  limit: z.coerce.number().int().min(1).max(100).default(20).describe("By default 20"),
  before: z.preprocess(String, RunQuery.shape.before.unwrap()).optional(),
});
const Get = z.object({
  id,
  wait_seconds: z.coerce.number().min(0).default(0).describe(
    `Waits up to this long for its end; ${MAX_WAIT_SECONDS} at most`,
  ),
});
const Cancel = z.object({ id });
/** Gemini refuses a schema with one of these, or some of its clients do. */
const UNSAFE_KEYWORDS = ["$schema", "default", "pattern"];
/** A script gets 5 s between TERM and KILL. */
const CANCEL_SECONDS = 8;
/** The rest of a run would only fill the assistant's context. */
const TOLD =
  "id script state reason returnCode trigger user worker attempt createdAt finishedAt runningTime truncated"
    .split(" ");

export function historyTools(c: RequestContext, services: Services): Tool[] {
  const { engine: { runner, output }, guard, views } = services;
  const caller = c.get("caller");
  const after = async (run: Run, seconds: number, exchange: Exchange): Promise<object> => {
    await waitFor(
      run,
      runner.finished(run.id),
      Math.min(seconds, MAX_WAIT_SECONDS),
      output,
      exchange,
    );
    guard.recheckRun(c, run);
    return brief(views.run(run, caller));
  };
  const readOnly = { readOnlyHint: true };

  const reading = [
    tool(
      "webact_list_runs",
      "Lists runs of scripts, newest first. Pass next as before for more.",
      List,
      readOnly,
      async (query) => {
        // An assistant knows a script best by its tool's name.
        const names = visibleTo(caller, services.engine.scripts()).map(({ name }) => name);
        const script = names.find((name) => name === query.script) ??
          names.find((name) => toolNameOf(name) === query.script) ?? query.script;
        const { runs, next } = await listRuns(services, caller, { ...query, script });
        return { runs: runs.map(brief), next };
      },
    ),
    tool(
      "webact_get_run",
      "Gives a run's state, the files that it kept, and the start and end of its log. A stale file was there before the run, which did not write it.",
      Get,
      readOnly,
      async (given, exchange) => {
        const run = guard.visibleRun(caller, given.id);
        return {
          ...await after(run, given.wait_seconds, exchange),
          ...run.results?.length && { results: run.results },
          log: logOf(run, output),
        };
      },
    ),
  ];
  const cancelling = tool("webact_cancel_run", "Stops a queued or running run.", Cancel, {
    idempotentHint: true,
  }, async (given, exchange) => {
    const run = guard.visibleRun(caller, given.id);
    runner.cancel(run.id, `Cancelled by ${caller.name ?? "the assistant"}`, actorOf(c));
    return await after(run, CANCEL_SECONDS, exchange);
  });
  return hasRole(caller, "operator") ? [...reading, cancelling] : reading;
}

function tool<Schema extends z.ZodObject>(
  name: string,
  description: string,
  schema: Schema,
  annotations: Definition["annotations"],
  call: (given: z.infer<Schema>, exchange: Exchange) => Promise<object>,
): Tool {
  const inputSchema: Definition["inputSchema"] = JSON.parse(
    JSON.stringify(z.toJSONSchema(schema, { io: "input" })),
    (key, value) => UNSAFE_KEYWORDS.includes(key) ? undefined : value,
  );
  return {
    definition: { name, description, inputSchema, annotations },
    async call(given, exchange) {
      // Some models fill in every key.
      const filled = Object.entries(given).filter(([, value]) => value !== "" && value !== null);
      const { data, error } = schema.safeParse(Object.fromEntries(filled));
      if (error) throw new Failure("bad-request", z.prettifyError(error));
      // Some clients show nothing but structured content.
      const value = { ...await call(data, exchange), notice: exchange.notice };
      return { content: [textOf(JSON.stringify(value))], structuredContent: value };
    },
  };
}

function brief({ params, approval, ...run }: Api.Run): object {
  const told = Object.entries(run).filter(([field]) => TOLD.includes(field));
  const values = Object.entries(params).slice(0, 20)
    .map((
      [name, value],
    ) => [name, value.length > 200 ? `${value.slice(0, 200).toWellFormed()}…` : value]);
  const { state, approvers, by, comment } = approval ?? {};
  return {
    ...Object.fromEntries(told),
    params: Object.fromEntries(values),
    ...approval && { approval: { state, approvers, by, comment } },
  };
}

function logOf(run: Run, output: OutputFiles): string {
  const gone = STREAMS.filter((stream) => output.stored(run, stream).size < run.bytes[stream]);
  const segments = output.segments(run).filter(({ stream }) => !gone.includes(stream));
  const log = new LogReader(output, run, segments);
  const read: Stored["read"] = (start, length) => new Uint8Array(log.bytes(start, start + length));
  const notice = `[… this is the start and the end of ${formatSize(log.size)} …]`;
  return gone.map((stream) => `[Its ${stream} is no longer stored]\n`).join("") +
    startAndEnd({ size: log.size, read }, OUTPUT_BYTES, notice);
}
