import { z } from "zod";

export type Path = (string | number)[];
export type Tree = Record<string, unknown>;

export function isTree(value: unknown): value is Tree {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Objects merge, to any depth; otherwise the later value wins. */
export function merged(earlier: unknown, later: unknown): unknown {
  if (!isTree(earlier) || !isTree(later)) return later;
  const members = Object.entries(later).map(([key, value]) => [key, merged(earlier[key], value)]);
  return { ...earlier, ...Object.fromEntries(members) };
}

export function valueAt(tree: unknown, path: Path): unknown {
  return path.reduce((value, key) => (value as Tree | undefined)?.[key], tree);
}

export function setAt(tree: Tree, [key = "", ...rest]: string[], value: unknown): void {
  if (rest.length === 0) tree[key] = value;
  else if (isTree(tree[key] ??= {})) setAt(tree[key] as Tree, rest, value);
}

export function formatPath(path: Path): string {
  return path.map((key) => typeof key === "number" ? `[${key}]` : `.${key}`).join("").slice(1);
}

/** The schema inside any default or optional around it. */
export function unwrap(schema: z.core.$ZodType): z.core.$ZodType {
  const isWrapper = schema instanceof z.ZodOptional || schema instanceof z.ZodDefault ||
    schema instanceof z.ZodPrefault;
  return isWrapper ? unwrap(schema.unwrap()) : schema;
}
