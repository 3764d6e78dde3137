import { z } from "@hono/zod-openapi";
import { type Kind, KINDS } from "../../engine/attention/checks.ts";
import type { Item } from "../../engine/attention/item.ts";
import type { Engine } from "../../engine/engine.ts";
import { type Caller, hasRole, maySee, seesEverything } from "../access/caller.ts";
import { mayApprove } from "../access/visible-runs.ts";
import type { App } from "../context.ts";
import { json, route } from "../route.ts";
import { instant } from "../schemas/values.ts";
import type { Services } from "../services.ts";

export type AttentionItem = z.infer<typeof AttentionItem>;
const AttentionItem = z.object({
  kind: z.enum(KINDS),
  script: z.string().nullable(),
  run: z.string().nullable(),
  message: z.string().describe("What is wrong, and what to do"),
  since: instant,
}).openapi("AttentionItem");

export type Attention = z.infer<typeof Attention>;
const Attention = z.object({ items: z.array(AttentionItem) });

export function addAttentionRoute(app: App, { engine }: Services): void {
  route(app, {
    method: "get",
    path: "/api/v1/attention",
    tag: "Server",
    summary: "List what needs attention",
    description:
      "Of the server, and of the scripts that the caller may see; of the kind approval, those that the caller may approve. An item goes when its cause does.",
    responses: { 200: json("The items, with likely causes of others first", Attention) },
  }, (c) => {
    const caller = c.get("caller");
    engine.scripts();
    const items = attentionFor(caller, engine).map((
      { kind, script, run, message, detail, since },
    ) => ({
      kind: kind as Kind,
      script: script ?? null,
      run: run?.toString() ?? null,
      message: seesEverything(caller) && detail || message,
      since: new Date(since).toISOString(),
    }));
    return c.json({ items } satisfies Attention);
  });
}

export function attentionFor(caller: Caller, { attention, catalog, recorder }: Engine): Item[] {
  return attention.list().filter(({ kind, script, run = 0 }) => {
    const request = kind === "approval" && recorder.find(run);
    if (request) return mayApprove(caller, request);
    return hasRole(caller, "viewer") &&
      (script === undefined || maySee(caller, script, catalog.cached(script)?.header));
  });
}
