import type { Param } from "../../server/schemas.ts";

/** A parameter, declared or added on the spot, with what has been entered for it. */
export interface Field {
  /** The same after an edit of the header. */
  key: string;
  param: Param;
  declared: boolean;
  /** Of `Choices`, one a line. */
  text: string;
  files: File[];
}

export function takesFiles({ format }: Param): boolean {
  return format === "File" || format === "Files";
}

export function chosenIn({ param, text }: Field): string[] {
  return (param.format === "Choices" ? text.split("\n") : [text]).filter(Boolean);
}

/** The parts that stand for a field which takes no files. */
export function textsOf(field: Field): string[] {
  const { param, text } = field;
  if (param.format !== "Choices") return [text];
  const chosen = chosenIn(field);
  // No part at all would mean the default, and a choice may itself read like an array.
  const needsArray = chosen.length === 0 ? param.hasDefault : /^\[/m.test(text);
  return needsArray || chosen.length > 20 ? [JSON.stringify(chosen)] : chosen;
}
