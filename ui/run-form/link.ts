import type { Param } from "../../server/schemas.ts";
import { links } from "../lib/router.ts";
import { fieldsFor } from "./entries.ts";
import { chosenIn, type Field, takesFiles } from "./field.ts";

/** The script's page takes this key for itself. */
const AGAIN = "again";

const folded = (name: string): string => name.toLowerCase().replace(/[-_\s]/g, "");

/** What a link's query fills in, by parameter, and the keys that fill in nothing. */
export function valuesInLink(
  query: URLSearchParams,
  params: Param[],
): { values: Record<string, string>; ignored: string[] } {
  const values = new Map<string, string>();
  const ignored = new Set<string>();
  for (const [key, value] of query) {
    if (key === AGAIN) continue;
    const param = params.find(({ name }) => name === key) ??
      params.find(({ name }) => folded(name) === folded(key));
    const earlier = param && values.get(param.name);
    if (!param || !fitsLink(param, params)) ignored.add(key);
    else if (earlier && param.format === "Choices") values.set(param.name, `${earlier}\n${value}`);
    else values.set(param.name, value);
  }
  return { values: Object.fromEntries(values), ignored: [...ignored] };
}

/** Defaults are left out, so that `yesterday` stays the day before the link is opened. */
export function linkTo(script: string, fields: Field[], openedAt: number): string {
  const params = fields.filter(({ declared }) => declared).map(({ param }) => param);
  const query = new URLSearchParams();
  fieldsFor(params, {}, openedAt).forEach(({ param, text }, at) => {
    const field = fields[at];
    if (!field || field.text === text || !fitsLink(param, params)) return;
    const key = param.name === AGAIN ? "Again" : param.name;
    for (const value of field.text ? chosenIn(field) : [""]) query.append(key, value);
  });
  const search = String(query);
  return location.origin + location.pathname + links.show(script) + (search && `?${search}`);
}

function fitsLink(param: Param, params: Param[]): boolean {
  const isSecret = params.some(({ name, format }) => name === param.name && format === "Password");
  return param.name !== "" && !isSecret && !takesFiles(param);
}
