import { z } from "@hono/zod-openapi";
import { formatInstant, nextInstants } from "../../engine/calendar/next.ts";
import { previewCalendar } from "../../engine/calendar/preview.ts";
import { paramVariable } from "../../engine/header/param.ts";
import { localInterpreterFault, parseShebang } from "../../engine/scripts/interpreter.ts";
import { eventsOf } from "../../engine/scripts/script.ts";
import { headText, readHeader } from "../../engine/scripts/source.ts";
import { maySee } from "../access/caller.ts";
import type { App } from "../context.ts";
import { wholeBodyOf } from "../input/body.ts";
import { json, route } from "../route.ts";
import { Calendar, Checked, HeaderKeys } from "../schemas.ts";
import type { Services } from "../services.ts";
import { suggestedKeys } from "../suggestions.ts";
import { paramView } from "../views.ts";

/** Help with writing a script. Nothing here changes or runs anything. */
export function addAuthoringRoutes(
  app: App,
  { engine, settings, views, authenticator }: Services,
): void {
  route(app, {
    method: "get",
    path: "/api/v1/calendar",
    tag: "Editing",
    summary: "Give the next times of a schedule",
    query: z.object({
      expression: z.string(),
      from: z.string().optional().describe("An ISO instant, itself excluded; now by default"),
      count: z.string().optional().describe("1 to 1,000; 5 by default"),
      timeZone: z.string().optional().describe(
        "For an expression without one; the server's by default",
      ),
    }),
    responses: { 200: json("The times", Calendar), 400: "The expression is wrong" },
  }, (c, { expression, timeZone = settings.timeZone, ...options }) => {
    return c.json(previewCalendar(expression, { timeZone, ...options }) satisfies Calendar);
  });

  route(app, {
    method: "post",
    path: "/api/v1/check",
    tag: "Editing",
    summary: "Find the problems of a script's text, without saving it",
    query: z.object({
      name: z.string().optional().describe("Also tell what is wrong with this file"),
    }),
    body: { "text/plain": { schema: z.string() } },
    responses: { 200: json("Its problems, next scheduled times and form", Checked) },
  }, async (c, { name = "" }) => {
    const limit = { bytes: settings.limits.script, name: "limits.script" };
    const content = await wholeBodyOf(c, limit);
    const header = readHeader(content);
    const shebang = parseShebang(headText(content));
    const fault = localInterpreterFault(shebang, header, engine.catalog.searchPath);
    const file = engine.catalog.get(name);
    const saved = file && maySee(c.get("caller"), name, file.header) ? file : undefined;
    const held = saved?.held;
    // The interpreter is the text's, which may be about to mend the file's.
    const lasts = !/interpreter/.test(saved?.fileProblem?.message ?? "");
    const ofFile = lasts ? saved?.fileProblem : undefined;
    const fileProblem = fault ? { line: 1, message: fault } : ofFile;
    const next = nextInstants(eventsOf({ header, held }), Date.now(), settings.timeZone, 5);
    const problems = await views.problemsNow({ name, header, held, fileProblem });
    const params = header.params.map((param) => ({
      ...paramView(param),
      variable: paramVariable(param.name),
    }));
    return c.json({ problems, next: next.map(formatInstant), params } satisfies Checked);
  });

  route(app, {
    method: "get",
    path: "/api/v1/header-keys",
    tag: "Editing",
    summary: "List the keys that a header may have, with values to suggest",
    responses: { 200: json("The keys", HeaderKeys) },
  }, (c) => c.json(suggestedKeys(engine, authenticator.settings, c.get("caller"))));
}
