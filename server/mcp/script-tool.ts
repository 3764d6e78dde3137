import { Buffer } from "node:buffer";
import { despiteLock } from "../../engine/database.ts";
import { type Param, takesFiles } from "../../engine/header/param.ts";
import type { Job } from "../../engine/runs/job.ts";
import { type GivenValue, refusal } from "../../engine/runs/params.ts";
import type { Submission } from "../../engine/runs/submission.ts";
import type { Script } from "../../engine/scripts/script.ts";
import { actorOf, type RequestContext } from "../context.ts";
import { addRequestFile, type PartRecord, scriptsRequest } from "../input/request-file.ts";
import type { Services } from "../services.ts";
import { chooserOf } from "../start/chooser.ts";
import { toolResultOf } from "./run-result.ts";
import { definitionOf, type Lists, MAX_FILES, offerOf } from "./script-schema.ts";
import { MAX_WAIT_SECONDS, type Tool, waitFor } from "./tool.ts";
import { formerToolNameOf } from "./tool-name.ts";

export function scriptTool(
  script: Script,
  c: RequestContext,
  services: Services,
  lists?: Lists,
): Tool {
  const { name, header: { params } } = script;
  const { engine: { runner, output }, guard } = services;
  const offer = offerOf(params);
  const { offered, formerKeys, withheld } = offer;
  return {
    definition: definitionOf(script, offer, services.settings.timeZone, lists),
    formerName: formerToolNameOf(name),
    formerKeys,
    withheld,
    async call(given, exchange) {
      const { run, done } = await start(script, textsIn(given, offered), c, services);
      await waitFor(run, done, MAX_WAIT_SECONDS, output, exchange);
      if (exchange.signal.aborted && exchange.abortCancels && !runner.closing) {
        runner.cancel(run.id, `Cancelled by ${c.var.caller.name ?? "the assistant"}`, actorOf(c));
      }
      guard.recheck(c, "viewer", name);
      return toolResultOf(run, output);
    },
  };
}

function textsIn(
  given: Record<string, unknown>,
  offered: Map<string, Param>,
): Map<Param, string[]> {
  const texts = new Map<Param, string[]>();
  for (const [key, param] of offered) {
    const value = Object.hasOwn(given, key) ? given[key] : null;
    const refuse = (fault: string): Error => refusal({ name: key }, fault);
    // Empty text is left to the parameter's rules, as a form's is. For a file it would be an upload.
    if (value === null || (value === "" && takesFiles(param))) continue;
    const isList = ["Files", "Choices"].includes(param.format) && Array.isArray(value);
    const items: unknown[] = isList ? value : [value];
    if (takesFiles(param) && items.length > MAX_FILES) throw refuse(`has over ${MAX_FILES} files`);
    if (items.some((item) => typeof item === "object")) {
      throw refuse("must be text, a number, true or false");
    }
    if (items.some((item) => Number.isInteger(item) && !Number.isSafeInteger(item))) {
      throw refuse("has more digits than JSON keeps; send it as text");
    }
    const written = items.map(String);
    // As one text, so that an empty list is not taken for none, nor a long one makes many files.
    texts.set(param, isList && !takesFiles(param) ? [JSON.stringify(written)] : written);
  }
  return texts;
}

/** As the dashboard's form does it: an argument file for each declaration, in their order. */
async function start(
  { name: script, header }: Script,
  texts: Map<Param, string[]>,
  c: RequestContext,
  { engine: { catalog, runner }, authenticator, guard }: Services,
): Promise<Pick<Job, "run" | "done">> {
  const input = runner.newInput();
  try {
    const parts: PartRecord[] = [];
    const values: GivenValue[] = [];
    for (const param of header.params) {
      const { name } = param;
      const filename = takesFiles(param) ? name : undefined;
      for (const text of texts.get(param) ?? [""]) {
        const content = input.writeFile(name, Buffer.from(text));
        parts.push({ ...content, name, filename: filename ?? null, contentType: "text/plain" });
        if (texts.has(param)) values.push({ name, content, filename });
      }
    }
    addRequestFile(input, c, scriptsRequest(c, parts, authenticator));
    const chooser = chooserOf(c, { name: script, header }, catalog);
    const submission: Submission = {
      script,
      trigger: "mcp",
      ...chooser,
      address: c.var.peer.address,
      awaited: true,
      input,
      values,
    };
    await runner.vet(submission);
    guard.recheck(c, "operator", script);
    return await despiteLock(() => runner.submit(submission));
  } catch (error) {
    await input.remove();
    throw error;
  }
}
