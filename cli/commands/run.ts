import { causeOf } from "../../engine/base/errors.ts";
import { writeAll } from "../../engine/base/files.ts";
import { oneLine } from "../../engine/base/log.ts";
import { nearest, quote } from "../../engine/base/text.ts";
import { paramsNamed } from "../../engine/header/param.ts";
import type { Run, Script, ScriptInfo } from "../../server/schemas.ts";
import { Client, CLIENT_FLAGS, scriptPath, Unreachable } from "../client.ts";
import { parseCommandLine, UsageError } from "../command.ts";
import { type Field, formOf, parseField } from "../fields.ts";

/** As timeout(1) and shells report them. */
const TIMED_OUT = 124;
const INTERRUPTED = 130;
const LINE_FEED = 10;

export async function run(args: string[]): Promise<number> {
  const { values, positionals: [name = "", ...pairs] } = parseCommandLine(
    args,
    { ...CLIENT_FLAGS, yes: { type: "boolean", short: "y" } },
    { min: 1, max: Infinity, name: "NAME" },
  );
  const client = new Client(values);
  const fields = pairs.map(parseField);
  const asks = !values.yes && Deno.stdin.isTerminal();
  const script = fields.length > 0 || asks ? await scriptIfVisible(client, name) : undefined;
  if (script) checkNames(script, fields);
  if (asks && script?.preview) await showPreview(client, name, fields);
  if (asks && (script?.confirm || script?.preview) && !confirm(questionOf(script, fields))) {
    throw new Error("Not confirmed, so nothing ran");
  }

  const id = await start(client, name, fields);
  await sayIfWaiting(client, id);
  if (!values.json) await client.printOutput(id, true);
  const result = await client.finished(id);
  if (values.json) console.log(JSON.stringify(result));
  if (result.reason) console.error(oneLine(`webact: run ${id} ${result.state}: ${result.reason}`));
  if (result.state === "failed" && result.returnCode === 0 && !result.reason) {
    console.error(`webact: run ${id} failed: its exit code 0 is not a SuccessCode of the script`);
  }
  if (result.truncated && !result.lateOutput) {
    console.error(`webact: run ${id} wrote more output than was stored`);
  }
  return exitCodeOf(result);
}

/** On stderr, as the question is. Throws if the preview fails. */
async function showPreview(client: Client, name: string, fields: Field[]): Promise<void> {
  const response = await client.send(`api/v1/${scriptPath(name)}/preview`, {
    method: "POST",
    ...formOf(fields),
  });
  const id = response.headers.get("X-Webact-Run-Id");
  if (!id) throw Client.refusal(response, await response.json().catch(() => undefined));
  let last = LINE_FEED;
  for await (const chunk of response.body ?? []) {
    await writeAll(Deno.stderr, chunk);
    last = chunk.at(-1) ?? last;
  }
  if (last !== LINE_FEED) console.error();
  if (!response.ok) throw new Error(`The preview failed (run ${id}), so nothing ran`);
}

async function sayIfWaiting(client: Client, id: string): Promise<void> {
  const { approval } = await client.json<Run>(`runs/${id}`);
  if (approval?.state !== "pending") return;
  console.error(
    oneLine(`webact: run ${id} waits for approval by ${approval.approvers.join(" or ")}`),
  );
}

function questionOf({ name, confirm, params }: Script, fields: Field[]): string {
  const given = fields.map(({ name, value }) => {
    const isSecret = paramsNamed(params, name).some(({ format }) => format === "Password");
    return `  ${name}: ${isSecret ? "(hidden)" : value}`;
  });
  const named = fields.flatMap(({ name }) => paramsNamed(params, name));
  const defaults = params.filter((param) => param.default && !named.includes(param))
    .map((param) => `  ${param.name}: ${param.default?.replaceAll("\n", ", ")} (the default)`);
  return [confirm, ...given, ...defaults, `Run ${name}?`].filter(Boolean).map(oneLine).join("\n");
}

/** Whoever may run a public script without seeing it cannot be helped. */
async function scriptIfVisible(client: Client, name: string): Promise<Script | undefined> {
  try {
    return (await client.json<ScriptInfo>(scriptPath(name))).script;
  } catch (error) {
    if (error instanceof Unreachable) throw error;
  }
}

/** Gives the run's id. From now on, an interrupt cancels the run or breaks off its upload. */
async function start(client: Client, name: string, fields: Field[]): Promise<string> {
  const started = client.json<{ id: string }>(`${scriptPath(name)}/run`, {
    method: "POST",
    ...formOf(fields),
  });
  let uploading = fields.some(({ file }) => file);
  let cancelling = false;
  const cancel = (): void => {
    if (cancelling || uploading) Deno.exit(INTERRUPTED);
    cancelling = true;
    console.error("webact: cancelling the run; interrupt again to stop waiting for it");
    started.then(({ id }) => client.json(`runs/${id}/cancel`, { method: "POST" }))
      .catch((error: unknown) => console.error(`webact: ${oneLine(causeOf(error))}`));
  };
  Deno.addSignalListener("SIGINT", cancel);
  Deno.addSignalListener("SIGTERM", cancel);
  const { id } = await started;
  uploading = false;
  return id;
}

/** A misspelt name would leave the default to run. Any other is an extra argument, and goes through. */
function checkNames(script: Script, fields: Field[]): void {
  const params = script.params.filter(({ name }) => name !== "");
  const given = fields.flatMap(({ name }) => paramsNamed(params, name));
  const missing = params.filter((param) => !given.includes(param)).map(({ name }) => name);
  for (const { name } of fields) {
    if (name === "" || params.length === 0 || paramsNamed(params, name).length > 0) continue;
    const { word = "", distance } = nearest(name, missing);
    const unknown = `${quote(script.name)} has no parameter ${quote(name)}`;
    if (distance <= Math.min(2, Math.floor(word.length / 2))) {
      throw new UsageError(`${unknown}; did you mean ${word}?`);
    }
    console.error(oneLine(`webact: ${unknown}, so it gets that value only as an argument file`));
  }
}

function exitCodeOf({ state, returnCode, truncated, lateOutput }: Run): number {
  if (state === "timed-out") return TIMED_OUT;
  if (state === "cancelled") return INTERRUPTED;
  // A failure must never look like success, as it would where 0 is not a SuccessCode.
  return returnCode || Number(state !== "succeeded" || (truncated && !lateOutput));
}
