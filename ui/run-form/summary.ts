import { serverZone } from "./dates.ts";
import { chosenIn, type Field } from "./field.ts";
import type { Lists } from "./lists.ts";

const MAX_SHOWN = 500;

export function labelOf({ param }: Field): string {
  return param.label || param.name || param.format;
}

/** What the run would get, by label, for the confirmation. */
export function summaryOf(fields: Field[], lists: Lists): [string, string][] {
  return fields.map((field) => {
    const text = describe(field, lists) || "(none)";
    return [labelOf(field), text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}…` : text];
  });
}

function describe(field: Field, lists: Lists): string {
  const { param, text, files } = field;
  const { format, hasDefault } = param;
  if (files.length > 0) return files.map(({ name }) => name).join("\n");
  if (text === "" && format !== "Choices") {
    return hasDefault ? `${param.default ?? "••••••"} (the default)` : "";
  }
  if (format === "Password") return "••••••";
  if (format === "Boolean") return text === "true" ? "Yes" : "No";
  if (format === "DateTime" && /T[\d:]+$/.test(text)) {
    return `${text.replace("T", " ")} (${serverZone()})`;
  }
  const labels = new Map(lists.of(param)?.choices?.map(({ value, label }) => [value, label]));
  return chosenIn(field).map((value) => {
    const label = labels.get(value) ?? value;
    return label === value ? value : `${label} (${value})`;
  }).join("\n");
}
