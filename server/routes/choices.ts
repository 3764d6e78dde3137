import { z } from "@hono/zod-openapi";
import { Failure } from "../../engine/base/errors.ts";
import { quote } from "../../engine/base/text.ts";
import { paramsNamed } from "../../engine/header/param.ts";
import type { App } from "../context.ts";
import { json, nameOf, route } from "../route.ts";
import { Choices } from "../schemas.ts";
import type { Services } from "../services.ts";
import { chooserOf } from "../start/chooser.ts";

export function addChoicesRoute(app: App, { engine: { catalog, runner } }: Services): void {
  route(app, {
    method: "get",
    path: "/api/v1/scripts/{name}/choices/{param}",
    tag: "Scripts",
    summary: "List a parameter's choices",
    description:
      "With choices=, this runs the listing script, unless its list is remembered. It is for " +
      "whoever may view and run the asking script. HEAD runs nothing.",
    query: z.object({
      value: z.string().optional().describe("A remembered list that lacks it gets a fresh look"),
    }),
    responses: {
      200: json("The choices, in their order", Choices),
      404: "No such script, or it is disabled, or it has no such parameter with choices",
      503: "The listing failed, took over 10 s or gave over 10,000 lines",
    },
  }, async (c, { value }) => {
    const script = runner.runnable(nameOf(c));
    const name = c.req.param("param") ?? "";
    const param = paramsNamed(script.header.params, name)
      .find(({ choices, choicesFrom }) => choices ?? choicesFrom);
    if (!param) {
      const lack = `has no parameter ${quote(name)} with choices`;
      throw new Failure("not-found", `${quote(script.name)} ${lack}`);
    }
    if (c.req.method === "HEAD") return c.body(null, 200, { "Content-Type": "application/json" });
    const list = await runner.choices.of(
      param,
      chooserOf(c, script, catalog),
      value ? [value] : [],
    );
    return c.json({ choices: [...list].map(([value, label]) => ({ value, label })) });
  });
}
