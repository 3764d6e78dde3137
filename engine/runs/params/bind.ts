import { Buffer } from "node:buffer";
import { formatSize } from "../../base/units.ts";
import type { RunInput } from "../../execution/input.ts";
import { type Param, paramVariable, takesFiles } from "../../header/param.ts";
import type { RecordedParams } from "../../run.ts";
import { asText, type Chosen, type GivenValue, refusal } from "./given.ts";

// Linux takes 128 KiB a variable; macOS takes 1 MiB for all of them and the arguments.
const MAX_VARIABLE = 64 * 1024;

const MAX_ALL_VARIABLES = 512 * 1024;

/** What a parameter came to. */
export interface Bound {
  param: Param;
  /** Undefined where it is too large or odd for a variable. */
  text: string | undefined;
  files: { path: string; filename: string }[];
}

/** Sets the input's variables. Returns the values by name, and what the history may keep. */
export function bindParams(
  chosen: Chosen,
  input: RunInput,
): { bound: Map<string, Bound>; recorded: Pick<RecordedParams, "values" | "omitted"> } {
  const bound = new Map<string, Bound>();
  const kept = new Map<string, string>();
  const omitted = new Set<string>();
  let room = MAX_ALL_VARIABLES;
  const asFile = (name: string, content: GivenValue["content"]): string =>
    (content instanceof Uint8Array ? input.writeFile(name, content) : content).path;

  const params = [...chosen.keys()];
  for (const [param, values] of chosen) {
    const { name } = param;
    const { content } = values[0] ?? {};
    if (content === undefined) continue;
    const variable = paramVariable(name);

    const files = (takesFiles(param) ? values : [])
      .map(({ content, filename }) => ({
        path: asFile(name, content),
        filename: filename || name,
      }));
    const text = takesFiles(param)
      ? files.map(({ path }) => path).join("\n")
      : asText(content, MAX_VARIABLE);
    const size = Buffer.byteLength(text ?? "");
    const fits = text !== undefined && size <= Math.min(room, MAX_VARIABLE);
    if (fits) {
      input.variables[variable] = text;
      room -= size;
    } else {
      input.variables[`${variable}_FILE`] = asFile(
        name,
        takesFiles(param) ? Buffer.from(text ?? "") : content,
      );
    }
    bound.set(name, { param, text: fits ? text : undefined, files });
    const secret = params.some((other) => other.name === name && other.format === "Password");
    if (fits && !secret && !takesFiles(param)) kept.set(name, text);
    else omitted.add(name);
  }
  return { bound, recorded: { values: Object.fromEntries(kept), omitted: [...omitted] } };
}

/** Throws for a value that is not kept, and so could not be shown to an approver. */
export function requireShown(bound: ReadonlyMap<string, Bound>): void {
  for (const { param, text } of bound.values()) {
    if (text !== undefined || takesFiles(param) || param.format === "Password") continue;
    throw refusal(
      param,
      `must be UTF-8 text of at most ${formatSize(MAX_VARIABLE)}, to be shown for approval`,
    );
  }
}

/** Undefined if one is too large or odd for a variable, and so not at hand. */
export function passwordsIn(
  params: readonly Param[],
  { variables }: RunInput,
): string[] | undefined {
  const names = params.filter(({ format }) => format === "Password").map(({ name }) =>
    paramVariable(name)
  );
  return names.some((name) => `${name}_FILE` in variables)
    ? undefined
    : names.flatMap((name) => variables[name] ?? []);
}
