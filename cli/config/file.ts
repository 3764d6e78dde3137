import { causeOf } from "../../engine/base/errors.ts";
import { decodeText, GUESSED_ENCODING, guessedLines } from "../../engine/base/text.ts";
import { opensLikeJson, parseJsonc } from "./jsonc.ts";
import { isTree, merged, type Path, type Tree } from "./tree.ts";

export interface ConfigFile {
  tree: Tree;
  isHocon: boolean;
  /** Reasons to think that the file is not as its author meant it. */
  warnings: { line: number; message: string }[];
  /** Where the key is written, as nearly as can be told. */
  lineOf(path: Path): number;
}

export class ConfigSyntaxError extends Error {
  constructor(readonly line: number, message: string) {
    super(message);
  }
}

const MAX_BYTES = 4 * 1024 * 1024;
const MAX_REPEATS = 100;
/** One that is not closed runs to the end, so that no start is tried twice. */
const STRING_OR_COMMENT = /"""[^]*?(?:"""|$)|"(?:\\.|[^"\\\n])*"?|(?:#|\/\/).*/g;

/** JSONC, or else HOCON, with or without the `webact` key around everything. */
export async function readConfigFile(path: string): Promise<ConfigFile> {
  const bytes = readBytes(path);
  const text = decodeText(bytes);
  const lineAt = (offset: number): number => text.slice(0, offset).split("\n").length;
  const { value, error, repeats, offsetOf } = parseJsonc(text);
  const jsonFault = error && /\.jsonc?$/i.test(path)
    ? new ConfigSyntaxError(lineAt(error.offset), `not valid JSON: ${error.message}`)
    : undefined;
  if (jsonFault && opensLikeJson(text)) throw jsonFault;

  const parsed = error ? await readHocon(path, text) : value;
  if (!isTree(parsed)) {
    throw new ConfigSyntaxError(1, "the config must be an object of keys and values");
  }
  const wrapper = Object.keys(parsed).find((key) => key.toLowerCase() === "webact");
  const { [wrapper ?? ""]: wrapped = {}, ...outside } = parsed;
  if (!isTree(wrapped)) {
    throw new ConfigSyntaxError(1, "webact must be an object of keys and values");
  }

  const repeated = repeats.slice(0, MAX_REPEATS).map(({ path, first, second, merges }) => ({
    line: lineAt(second),
    message: `${path} is given on line ${lineAt(first)} and on line ${lineAt(second)}; ` +
      (merges ? "the two are merged" : "only the later counts"),
  }));
  return {
    tree: merged(outside, wrapped) as Tree,
    isHocon: error !== undefined && !jsonFault,
    warnings: [...warningsAbout(bytes, text), ...repeated],
    lineOf: (keys) => lineAt(offsetOf(keys) ?? searchFor(keys, text)),
  };
}

function warningsAbout(bytes: Uint8Array, text: string): ConfigFile["warnings"] {
  if (text.trim() === "") return [{ line: 1, message: "the file is empty, so the defaults apply" }];
  return guessedLines(bytes).slice(0, 1).map((line) => ({ line, message: GUESSED_ENCODING }));
}

function readBytes(path: string): Uint8Array {
  try {
    if (Deno.statSync(path).size > MAX_BYTES) throw new Error("it is larger than 4 MiB");
    return Deno.readFileSync(path);
  } catch (error) {
    throw new ConfigSyntaxError(0, `cannot read the config file: ${causeOf(error)}`);
  }
}

async function readHocon(path: string, text: string): Promise<unknown> {
  // The library takes a file that was cut short for a whole one, which could drop its auth.
  const bare = text.replace(STRING_OR_COMMENT, "");
  if (bare.split(/[{[]/).length !== bare.split(/[}\]]/).length) {
    throw new ConfigSyntaxError(
      text.trimEnd().split("\n").length,
      "its braces or brackets do not pair up",
    );
  }
  try {
    const { parseHocon } = await import("./hocon.ts");
    return await parseHocon(path) ?? {};
  } catch (error) {
    const cause = causeOf(error);
    throw new ConfigSyntaxError(
      Number(/line:? (\d+)/i.exec(cause)?.[1] ?? 1),
      `not valid HOCON: ${cause}`,
    );
  }
}

/** The offset of the last key of the path that can be found after the ones before it. */
function searchFor(keys: Path, text: string): number {
  const code = text.replace(
    STRING_OR_COMMENT,
    (found) => found.startsWith('"') ? found : " ".repeat(found.length),
  );
  return keys.filter((key) => typeof key === "string").reduce((offset, key) => {
    const written = new RegExp(`(?<![\\w-])${RegExp.escape(key.slice(0, 200))}"?\\s*[:={.]`, "gi");
    written.lastIndex = offset;
    return written.exec(code)?.index ?? offset;
  }, 0);
}
