import type { Param } from "../../server/schemas.ts";
import { pickerText } from "./dates.ts";
import { type Field, takesFiles } from "./field.ts";

/** The fields that someone has changed or added, by key. They outlast their declarations. */
export type Entries = ReadonlyMap<string, Field>;

/** The form as it opens. `values` go before the defaults, and `today` is read at `now`. */
export function fieldsFor(
  params: Param[],
  values: Record<string, string> = {},
  now = Date.now(),
): Field[] {
  return params.map((param, at) => {
    const { name, format } = param;
    const namesakes = params.slice(0, at).filter((other) => other.name === name).length;
    const isGiven = Object.hasOwn(values, name) && format !== "Password" && !takesFiles(param);
    const text = forControl(param, (isGiven ? values[name] : param.default) ?? "", now);
    return { key: `${namesakes} ${name}`, param, declared: true, text, files: [] };
  });
}

export function extraField(format: Param["format"]): Field {
  return {
    key: String(Math.random()),
    param: { name: "", format },
    declared: false,
    text: "",
    files: [],
  };
}

export function withEntries(opening: Field[], entries: Entries): Field[] {
  const declared = opening.map((field) => {
    const entry = entries.get(field.key);
    if (!entry || !carriesOver(entry, field.param)) return field;
    const isSame = entry.param.format === field.param.format;
    const text = isSame ? entry.text : forControl(field.param, entry.text, Date.now());
    return { ...field, text, files: entry.files };
  });
  return [...declared, ...[...entries.values()].filter(({ declared }) => !declared)];
}

/** A password must not come to show, nor a control hold what it cannot show. */
function carriesOver({ param: before, text, files }: Field, now: Param): boolean {
  if (before.format === now.format) return true;
  if (before.format === "Password" || takesFiles(before) !== takesFiles(now)) return false;
  return files.length < 2 && (!text.includes("\n") || ["Text", "Choices"].includes(now.format));
}

function forControl({ format }: Param, text: string, now: number): string {
  if (format === "Date" || format === "DateTime") return pickerText(format, text, now);
  if (format === "Choices") return [...new Set(text.split("\n").filter(Boolean))].join("\n");
  if (format !== "Boolean") return text;
  return /^(true|yes|on|1)$/i.test(text)
    ? "true"
    : /^(false|no|off|0|)$/i.test(text)
    ? "false"
    : text;
}
