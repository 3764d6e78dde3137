import type { Tool as Definition } from "@modelcontextprotocol/server";
import { type Param, takesFiles } from "../../engine/header/param.ts";
import type { List } from "../../engine/runs/choices/listings.ts";
import type { Script } from "../../engine/scripts/script.ts";
import { previewToolNameOf, toolNameOf } from "./tool-name.ts";

type Properties = NonNullable<Definition["inputSchema"]["properties"]>;

export interface Offer {
  /** By a key that every client accepts. */
  offered: Map<string, Param>;
  /** From the keys that earlier releases listed to those. */
  formerKeys: Map<string, string>;
  /** The names of the passwords. */
  withheld: string[];
}

/** For each parameter with `choices=`: its list, or why there is none. */
export type Lists = ReadonlyMap<Param, List | string>;

export const CHOICES_TOOL = "webact_list_choices";
/** Each listed value takes room in every request that the assistant makes of its model. */
const MAX_LISTED = 100;
/** OpenAI's limit. */
const MAX_DESCRIPTION = 1024;
export const MAX_FILES = 100;

export function offerOf(params: readonly Param[]): Offer {
  const withheld = params.filter(({ format }) => format === "Password").map(({ name }) => name);
  const former = new Map<string, Param>();
  for (const param of params.filter(({ name }) => name !== "" && !withheld.includes(name))) {
    const key = param.name.replace(/[^\w.-]/gu, "_").slice(0, 60);
    former.set(former.has(key) ? `${key}_${former.size}` : key, param);
  }
  const offer: Offer = { offered: new Map(), formerKeys: new Map(), withheld };
  for (const [formerKey, param] of former) {
    // Gemini takes only identifiers.
    let key = formerKey.replace(/[.-]/g, "_").replace(/^\d/, "_$&");
    while (key !== formerKey && (former.has(key) || offer.offered.has(key))) key += "_";
    offer.offered.set(key, param);
    offer.formerKeys.set(formerKey, key);
  }
  return offer;
}

/** Only of keywords that Gemini knows: one that it does not fails the whole conversation. */
export function definitionOf(
  script: Script,
  { offered }: Offer,
  timeZone: string,
  lists?: Lists,
): Definition {
  const { name, header: { title, confirm } } = script;
  return {
    name: toolNameOf(name),
    title: title || name,
    description: descriptionOf(script),
    inputSchema: {
      type: "object",
      properties: Object.fromEntries(
        [...offered].map(([key, param]) => [key, schemaOf(param, timeZone, lists?.get(param))]),
      ) as Properties,
      required: [...offered].filter(([, param]) => param.required && !param.default)
        .map(([key]) => key),
    },
    annotations: confirm ? { destructiveHint: true } : undefined,
  };
}

export function previewDefinitionOf(
  script: string,
  { name, title, inputSchema }: Definition,
): Definition {
  return {
    name: previewToolNameOf(script),
    title: `Preview: ${title}`,
    description: `Says what ${name} would do with these values, without doing it.`,
    inputSchema,
    annotations: { readOnlyHint: true },
  };
}

function descriptionOf({ name, header: { title, description, confirm, approve } }: Script): string {
  const warning = [
    approve &&
    `\n\nA call only asks for a run, which waits for approval by ${approve.names.join(" or ")}.`,
    confirm && `\n\nWarning: ${confirm}`,
  ].filter(Boolean).join("").slice(0, MAX_DESCRIPTION / 2);
  const about = [title, description].filter(Boolean).join("\n\n");
  // Half of an emoji is no valid JSON to a model's API.
  return (about.slice(0, MAX_DESCRIPTION - warning.length) + warning).trim().toWellFormed() ||
    `Runs the script ${name}.`;
}

/** The values for an `enum`, which must not be empty, and what else there is to say of a list. */
function offerOfList(list: List | string | undefined): { values?: string[]; remark?: string } {
  if (list === undefined) return {};
  if (typeof list === "string") return { remark: `${list}. ${CHOICES_TOOL} tries again` };
  if (list.size === 0 || list.size > MAX_LISTED) {
    return { remark: `It has ${list.size} choices now; ${CHOICES_TOOL} searches them` };
  }
  const labels = [...list].filter(([value, label]) => value !== label)
    .map(([value, label]) => `${value}: ${label}`).join("; ");
  const remark = labels.length > MAX_DESCRIPTION ? `${CHOICES_TOOL} gives their labels` : labels;
  return { values: [...list.keys()], remark };
}

function schemaOf(param: Param, timeZone: string, list: List | string | undefined): object {
  const { format, min, max, pattern, label, help } = param;
  const { values: choices = param.choices, remark } = offerOfList(list);
  const remarks = [
    label,
    help,
    takesFiles(param) && "The content, as text",
    // Not as a keyword: clients' dialects differ, and one pattern that they cannot read hides every tool.
    pattern && `Must match the regular expression ${pattern}`,
    format === "Date" && `A date such as 2027-01-31, or today or yesterday in ${timeZone}`,
    format === "DateTime" &&
    `An ISO instant such as 2027-01-31T09:30:00Z; without an offset it is in ${timeZone}`,
    remark,
    param.default && `By default ${param.default.replaceAll("\n", ", ")}`,
  ];
  const description = remarks.filter(Boolean).join(". ") || undefined;
  if (format === "Number") return { type: "number", description, minimum: min, maximum: max };
  if (format === "Boolean") return { type: "boolean", description };
  if (format === "Files") {
    return { type: "array", description, items: { type: "string" }, maxItems: MAX_FILES };
  }
  if (format === "Choices") {
    const items = { type: "string", enum: choices };
    return { type: "array", description, items, minItems: min, maxItems: max };
  }
  // A length that is no count makes the schema invalid.
  const [minLength, maxLength] = [min, max].map((length) =>
    Number.isSafeInteger(length) && Number(length) >= 0 ? length : undefined
  );
  return { type: "string", description, enum: choices, minLength, maxLength };
}
