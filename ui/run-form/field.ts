import type { Param } from "../../server/schemas.ts";

/** A parameter, declared or added on the spot, with what has been entered for it. */
export interface Field {
  key: number;
  param: Param;
  declared: boolean;
  text: string;
  files: File[];
}

let nextKey = 0;

export function newField(param: Param, declared: boolean, text = param.default ?? ""): Field {
  const isUnticked = param.format === "Boolean" && text === "";
  return { key: nextKey++, param, declared, text: isUnticked ? "false" : text, files: [] };
}

export function fieldsFor(params: Param[], values: Record<string, string> = {}): Field[] {
  return params.map((param) =>
    newField(param, true, Object.hasOwn(values, param.name) ? values[param.name] : undefined)
  );
}

export function takesFiles({ format }: Param): boolean {
  return format === "File" || format === "Files";
}

/** What can be said before uploading anything. The server has the last word, and checks patterns. */
export function faultOf({ param, text, files }: Field): string | undefined {
  const { format, required, hasDefault, min = -Infinity, max = Infinity } = param;
  if (text === "" && files.length === 0) {
    return required && !hasDefault ? "This is required." : undefined;
  }
  const size = format === "Number" ? Number(text) : [...text].length;
  const unit = format === "Number" ? "" : " characters";
  if (Number.isNaN(size)) return "Enter a number.";
  if (size < min) return `Enter at least ${min}${unit}.`;
  return size > max ? `Enter at most ${max}${unit}.` : undefined;
}
