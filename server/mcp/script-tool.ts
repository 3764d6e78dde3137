import { Buffer } from "node:buffer";
import type { Tool as Definition } from "@modelcontextprotocol/server";
import { despiteLock } from "../../engine/database.ts";
import { type Param, takesFiles } from "../../engine/header/param.ts";
import type { Job } from "../../engine/runs/job.ts";
import { type GivenValue, refusal } from "../../engine/runs/params.ts";
import type { Script } from "../../engine/scripts/script.ts";
import type { RequestContext } from "../context.ts";
import { addRequestFile, type PartRecord, scriptsRequest } from "../input/request-file.ts";
import type { Services } from "../services.ts";
import { toolResultOf } from "./run-result.ts";
import { toolNameOf } from "./tool-name.ts";
import { MAX_WAIT_SECONDS, type Tool, waitFor } from "./tool.ts";

type Properties = NonNullable<Definition["inputSchema"]["properties"]>;

const MAX_DESCRIPTION = 2000;
const MAX_FILES = 100;

export function scriptTool(script: Script, c: RequestContext, services: Services): Tool {
  const { name, header: { title, description, confirm, params } } = script;
  const { engine: { runner, output }, guard } = services;
  const offered = offeredParams(params);
  return {
    definition: {
      name: toolNameOf(name),
      title: title || name,
      description:
        [title, description.slice(0, MAX_DESCRIPTION), confirm && `Warning: ${confirm}`].filter(
          Boolean,
        ).join("\n\n") || `Runs the script ${name}.`,
      inputSchema: {
        type: "object",
        properties: Object.fromEntries(
          [...offered].map(([key, param]) => [key, schemaOf(param)]),
        ) as Properties,
        required: [...offered].filter(([, param]) => param.required && !param.default).map((
          [key],
        ) => key),
        additionalProperties: false,
      },
      annotations: confirm ? { destructiveHint: true } : undefined,
    },
    async call(given, exchange) {
      const { run, done } = await start(script, textsIn(given, offered), c, services);
      await waitFor(run, done, MAX_WAIT_SECONDS, output, exchange);
      if (exchange.signal.aborted && exchange.abortCancels && !runner.closing) {
        runner.cancel(run.id, `Cancelled by ${c.var.caller.name ?? "the assistant"}`);
      }
      guard.recheck(c, "viewer", name);
      return toolResultOf(run, output);
    },
  };
}

/** By a key that every client accepts. */
function offeredParams(params: readonly Param[]): Map<string, Param> {
  const offered = new Map<string, Param>();
  const secret = params.filter(({ format }) => format === "Password").map(({ name }) => name);
  for (const param of params.filter(({ name }) => name !== "" && !secret.includes(name))) {
    const key = param.name.replace(/[^\w.-]/gu, "_").slice(0, 60);
    offered.set(offered.has(key) ? `${key}_${offered.size}` : key, param);
  }
  return offered;
}

function schemaOf(param: Param): object {
  const { format, min, max, pattern, choices, label, help } = param;
  const remarks = [
    label,
    help,
    takesFiles(param) && "The content, as text",
    // Not as a keyword: clients' dialects differ, and one pattern that they cannot read hides every tool.
    pattern && `Must match the regular expression ${pattern}`,
    param.default && `By default ${param.default}`,
  ];
  const description = remarks.filter(Boolean).join(". ") || undefined;
  if (format === "Number") return { type: "number", description, minimum: min, maximum: max };
  if (format === "Boolean") return { type: "boolean", description };
  if (format === "Files") {
    return { type: "array", description, items: { type: "string" }, maxItems: MAX_FILES };
  }
  return { type: "string", description, enum: choices, minLength: min, maxLength: max };
}

function textsIn(
  given: Record<string, unknown>,
  offered: Map<string, Param>,
): Map<Param, string[]> {
  const texts = new Map<Param, string[]>();
  for (const [key, value] of Object.entries(given)) {
    const param = offered.get(key);
    const refuse = (fault: string): Error => refusal({ name: key }, fault);
    if (!param) {
      throw refuse(`is not one of this tool's: ${[...offered.keys()].join(", ") || "it has none"}`);
    }
    if (value === null) continue;
    const items: unknown[] = param.format === "Files" && Array.isArray(value) ? value : [value];
    if (items.length > MAX_FILES) throw refuse(`has over ${MAX_FILES} files`);
    if (items.some((item) => typeof item === "object")) {
      throw refuse("must be text, a number, true or false");
    }
    if (items.some((item) => Number.isInteger(item) && !Number.isSafeInteger(item))) {
      throw refuse("has more digits than JSON keeps; send it as text");
    }
    texts.set(param, items.map(String));
  }
  return texts;
}

/** As the dashboard's form does it: an argument file for each declaration, in their order. */
async function start(
  { name: script, header }: Script,
  texts: Map<Param, string[]>,
  c: RequestContext,
  { engine: { runner }, authenticator }: Services,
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
    const user = c.var.caller.name;
    return await despiteLock(() =>
      runner.submit({ script, trigger: "mcp", user, awaited: true, input, values })
    );
  } catch (error) {
    await input.remove();
    throw error;
  }
}
