import { z } from "zod";
import { parseJsonc } from "./jsonc.ts";
import { Config } from "./schema.ts";
import { unwrap } from "./tree.ts";

/** One setting from outside the file. `source` names the variable or flag in errors. */
export interface Override {
  path: string[];
  value: unknown;
  source: string;
}

const SHORT_NAMES: [string, string[]][] = [
  ["WEBACT_HOST", ["bind", "host"]],
  ["WEBACT_PORT", ["bind", "port"]],
];

/** Each key has a variable: `smtp.start-tls` is `WEBACT_SMTP_START_TLS`. An empty one is unset. */
export function overridesFromVariables(): Override[] {
  const short = SHORT_NAMES.flatMap(([name, path]) => read(name, path, (text) => text));
  return [...overridesUnder(Config, []), ...short];
}

function overridesUnder(wrapped: z.core.$ZodType, path: string[]): Override[] {
  const schema = unwrap(wrapped);
  if (schema instanceof z.ZodObject) {
    return Object.entries(schema.shape).flatMap(([key, member]) =>
      overridesUnder(member, [...path, key])
    );
  }
  const name = ["WEBACT", ...path].join("_").replaceAll("-", "_").toUpperCase();
  const isCollection = schema instanceof z.ZodArray || schema instanceof z.ZodRecord;
  return read(name, path, isCollection ? parseCollection : (text) => text);
}

function read(source: string, path: string[], parse: (text: string) => unknown): Override[] {
  const text = Deno.env.get(source);
  // Kubernetes and Docker's links set NAME_PORT to this for each service, one called webact too.
  const isServiceLink = source.endsWith("_PORT") && /^(tcp|udp|sctp):\/\//.test(text ?? "");
  return text && !isServiceLink ? [{ path, value: parse(text), source }] : [];
}

/** JSON, or a list with commas. Broken JSON stays text, which the schema then refuses. */
function parseCollection(text: string): unknown {
  if (!/^\s*[[{]/.test(text)) return text.split(",").map((item) => item.trim());
  const { value, error } = parseJsonc(text);
  return error ? text : value;
}
