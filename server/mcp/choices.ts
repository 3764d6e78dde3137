import { causeOf, Failure } from "../../engine/base/errors.ts";
import { quote } from "../../engine/base/text.ts";
import { listersOf } from "../../engine/scripts/listers.ts";
import type { Script } from "../../engine/scripts/script.ts";
import type { RequestContext } from "../context.ts";
import type { Services } from "../services.ts";
import { chooserOf } from "../start/chooser.ts";
import { CHOICES_TOOL, type Lists, offerOf } from "./script-schema.ts";
import { toolNameOf } from "./tool-name.ts";
import { textOf, type Tool } from "./tool.ts";

const MAX_GIVEN = 200;

export async function listsOf(
  script: Script,
  c: RequestContext,
  { engine }: Services,
): Promise<Lists> {
  const chooser = chooserOf(c, script, engine.catalog);
  const listed = script.header.params.filter(({ choicesFrom }) => choicesFrom);
  return new Map(
    await Promise.all(
      listed.map(async (param) =>
        [param, await engine.runner.choices.of(param, chooser).catch(causeOf)] as const
      ),
    ),
  );
}

/** For lists that are too long for a schema, or have changed since. Offered only where there are any. */
export function choicesTools(scripts: Script[], c: RequestContext, { engine }: Services): Tool[] {
  const asking = scripts.filter(({ header }) => listersOf(header).length > 0);
  const tool: Tool = {
    definition: {
      name: CHOICES_TOOL,
      title: "List a parameter's choices",
      description: "Gives the values that a tool's parameter takes now, with their labels.",
      inputSchema: {
        type: "object",
        properties: {
          script: { type: "string", description: "The name of the script, or of its tool" },
          parameter: { type: "string" },
          search: { type: "string", description: "Only those whose value or label holds this" },
        },
        required: ["script", "parameter"],
      },
      annotations: { readOnlyHint: true },
    },
    async call(given) {
      const [name = "", key = "", search = ""] = [given.script, given.parameter, given.search]
        .map((value) => String(value ?? ""));
      const script = scripts.find((script) =>
        [script.name, toolNameOf(script.name)].includes(name)
      );
      if (!script) throw new Failure("not-found", `There is no tool named ${quote(name)}`);
      const { params } = script.header;
      const param = offerOf(params).offered.get(key) ?? params.find(({ name }) => name === key);
      if (!param?.choices && !param?.choicesFrom) {
        throw new Failure(
          "not-found",
          `${quote(name)} has no parameter ${quote(key)} with choices`,
        );
      }
      const list = await engine.runner.choices.of(param, chooserOf(c, script, engine.catalog));
      const found = [...list].filter((texts) =>
        texts.some((text) => text.toLowerCase().includes(search.toLowerCase()))
      );
      const choices = found.slice(0, MAX_GIVEN).map(([value, label]) => ({ value, label }));
      const answer = { choices, total: found.length };
      return { content: [textOf(JSON.stringify(answer))], structuredContent: answer };
    },
  };
  return asking.length > 0 ? [tool] : [];
}
