import { Buffer, isUtf8 } from "node:buffer";
import { Failure } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import type { ArgumentFile } from "../../execution/input.ts";
import type { Param } from "../../header/param.ts";

/** One value as a caller sent it: in memory, or already an argument file. */
export interface GivenValue {
  name: string;
  content: Uint8Array | ArgumentFile;
  /** Set for an upload. It is empty when a form's file control was left alone. */
  filename?: string;
  /**
   * Absent for a form, JSON or multipart, which beat the query. That beats `data`: a body that was
   * not sent as parameters, but reads like them.
   */
  source?: "query" | "data";
}

/** The values that count for each parameter that has a name. */
export type Chosen = Map<Param, GivenValue[]>;

/** Undefined if it is larger than `limit`, or not text that a variable could hold. */
export function asText(content: GivenValue["content"], limit: number): string | undefined {
  if (sizeOf(content) > limit) return undefined;
  const bytes = content instanceof Uint8Array ? content : Deno.readFileSync(content.path);
  return isUtf8(bytes) && !bytes.includes(0) ? Buffer.from(bytes).toString() : undefined;
}

export function sizeOf(content: GivenValue["content"]): number {
  return content instanceof Uint8Array ? content.length : content.size;
}

export function refusal({ name }: Pick<Param, "name">, fault: string): Failure {
  return new Failure("bad-parameter", `Parameter ${quote(name)} ${fault}`, { parameter: name });
}
