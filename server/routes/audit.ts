import { z } from "@hono/zod-openapi";
import { ACTIONS, type AuditEntry as Stored } from "../../engine/action.ts";
import type { AuditFilter } from "../../engine/audit/audit.ts";
import type { App } from "../context.ts";
import { csvLine } from "../csv.ts";
import { RUN_ID } from "../find-run.ts";
import { INSTANT_FORMS, periodOf } from "../input/instant.ts";
import { json, route } from "../route.ts";
import { instant } from "../schemas/values.ts";
import type { Services } from "../services.ts";

export type AuditEntry = z.infer<typeof AuditEntry>;
const AuditEntry = z.object({
  time: instant,
  user: z.string().nullable(),
  address: z.string().nullable(),
  action: z.enum(ACTIONS),
  script: z.string().nullable(),
  detail: z.string(),
  count: z.number().describe("How many actions it stands for: more than 1 in a flood"),
}).openapi("AuditEntry");

export type AuditPage = z.infer<typeof AuditPage>;
const AuditPage = z.object({
  entries: z.array(AuditEntry),
  next: z.string().nullable().describe("Pass it as before to get the following page"),
});

const COLUMNS = AuditEntry.keyof().options;
const MAX_PAGE = 1000;

export function addAuditRoute(app: App, { engine: { audit }, settings }: Services): void {
  function* csvOf(filter: Omit<AuditFilter, "limit">): Generator<string> {
    // Without the byte-order mark, Excel does not read UTF-8.
    yield `\ufeff${csvLine(COLUMNS)}`;
    for (
      let page, { before } = filter;
      (page = audit.list({ ...filter, before, limit: MAX_PAGE }))[0];
    ) {
      yield page.map(viewOf).map((entry) => csvLine(COLUMNS.map((key) => entry[key]))).join("");
      before = page.at(-1)?.id;
    }
  }

  route(app, {
    method: "get",
    path: "/api/v1/audit",
    tag: "Server",
    summary: "List who did what, newest first",
    query: z.object({
      user: z.string().optional(),
      action: z.enum(ACTIONS).optional(),
      script: z.string().optional(),
      since: z.string().optional().describe(`At or after ${INSTANT_FORMS} ago`),
      until: z.string().optional().describe("Before that; a date includes its day"),
      limit: z.coerce.number().int().min(1).default(100).describe("At most 1,000 are returned"),
      before: z.string().regex(RUN_ID, "expected the next of an earlier page").optional(),
      format: z.enum(["json", "csv"]).optional().describe("csv is a file of all pages"),
    }),
    responses: { 200: json("One page", AuditPage), 400: "A query parameter is wrong" },
  }, (c, query) => {
    const before = query.before === undefined ? undefined : Number(query.before);
    const filter = { ...query, ...periodOf(query, settings.timeZone), before };
    if (query.format === "csv") {
      return c.body(ReadableStream.from(csvOf(filter)).pipeThrough(new TextEncoderStream()), 200, {
        "Content-Type": "text/csv; charset=utf-8",
        "Content-Disposition": 'attachment; filename="webact-audit.csv"',
      });
    }
    const limit = Math.min(query.limit, MAX_PAGE);
    const found = audit.list({ ...filter, limit: limit + 1 });
    const next = found.length > limit ? String(found[limit - 1]?.id) : null;
    return c.json({ entries: found.slice(0, limit).map(viewOf), next } satisfies AuditPage);
  });
}

function viewOf({ id: _, time, ...entry }: Stored): AuditEntry {
  return { time: new Date(time).toISOString(), ...entry };
}
