import { Buffer } from "node:buffer";
import { Failure } from "../../engine/base/errors.ts";
import { despiteLock } from "../../engine/database.ts";
import { type Param, takesFiles } from "../../engine/header/param.ts";
import { awaitsApproval, isFinished } from "../../engine/run.ts";
import type { Job } from "../../engine/runs/job.ts";
import { type GivenValue, refusal } from "../../engine/runs/params/given.ts";
import type { Submission } from "../../engine/runs/submission.ts";
import type { Script } from "../../engine/scripts/script.ts";
import { actorOf, type RequestContext } from "../context.ts";
import { addRequestFile, type PartRecord, scriptsRequest } from "../input/request-file.ts";
import type { Services } from "../services.ts";
import { chooserOf } from "../start/chooser.ts";
import { requestResultOf, toolResultOf } from "./run-result.ts";
import {
  definitionOf,
  type Lists,
  MAX_FILES,
  offerOf,
  previewDefinitionOf,
} from "./script-schema.ts";
import { formerToolNameOf } from "./tool-name.ts";
import { MAX_WAIT_SECONDS, type Tool, waitFor } from "./tool.ts";

/** The script's tool, and that of its `Preview`. */
export function scriptTools(
  script: Script,
  c: RequestContext,
  services: Services,
  lists?: Lists,
): Tool[] {
  const { name, header: { params, preview } } = script;
  const { engine: { runner, output }, guard } = services;
  const offer = offerOf(params);
  const { offered, formerKeys, withheld } = offer;
  const definition = definitionOf(script, offer, services.settings.timeZone, lists);
  const callOf = (isPreview: boolean): Tool["call"] => async (given, exchange) => {
    const { run, done } = await start(script, textsIn(given, offered), isPreview, c, services);
    if (awaitsApproval(run)) return requestResultOf(run);
    await waitFor(run, done, MAX_WAIT_SECONDS, output, exchange);
    // An assistant may not be able to ask for a preview's run later.
    const isLeft = isPreview || (exchange.signal.aborted && exchange.abortCancels);
    if (isLeft && !runner.closing && !isFinished(run)) {
      runner.cancel(run.id, `Cancelled by ${c.get("caller").name ?? "the assistant"}`, actorOf(c));
      if (isPreview) {
        throw new Failure(
          "stalled",
          `The preview took over ${MAX_WAIT_SECONDS} s, and was cancelled`,
        );
      }
    }
    guard.recheck(c, "viewer", name);
    return toolResultOf(run, output);
  };
  const own = {
    definition,
    formerName: formerToolNameOf(name),
    formerKeys,
    withheld,
    call: callOf(false),
  };
  return preview
    ? [own, { definition: previewDefinitionOf(name, definition), withheld, call: callOf(true) }]
    : [own];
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
  isPreview: boolean,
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
    const submission = {
      script,
      trigger: "mcp",
      ...chooser,
      address: c.get("peer").address,
      awaited: !header.approve,
      input,
      values,
    } satisfies Submission;
    await runner.checkChoices(submission);
    guard.recheck(c, "operator", script);
    return await despiteLock(() =>
      isPreview ? runner.preview(submission) : runner.submit(submission)
    );
  } catch (error) {
    await input.remove();
    throw error;
  }
}
