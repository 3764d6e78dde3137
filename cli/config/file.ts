import {
  findNodeAtLocation,
  getNodeValue,
  type ParseError,
  parseTree,
  printParseErrorCode,
} from "jsonc-parser";
import { causeOf } from "../../engine/errors.ts";
import { decodeText, GUESSED_ENCODING, guessedLines } from "../../engine/text.ts";
import { isTree, type Path, type Tree } from "./tree.ts";

export interface ConfigFile {
  tree: Tree;
  /** Reasons to think that the file is not as its author meant it. */
  doubts: { line: number; message: string }[];
  /** Where the key is written, as nearly as can be told. */
  lineOf(path: Path): number;
}

export class ConfigSyntaxError extends Error {
  constructor(readonly line: number, message: string) {
    super(message);
  }
}

const MAX_BYTES = 4 * 1024 * 1024;

/** JSONC, or else HOCON, with or without the `webact` key around everything. */
export async function readConfigFile(path: string): Promise<ConfigFile> {
  const bytes = readBytes(path);
  const text = decodeText(bytes);
  const lineAt = (offset: number): number => text.slice(0, offset).split("\n").length;
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  const [error] = errors;
  const jsonFault = error &&
    new ConfigSyntaxError(
      lineAt(error.offset),
      `not valid JSON: ${inWords(printParseErrorCode(error.error))}`,
    );
  if (jsonFault && /\.jsonc?$/i.test(path) && /^(\s|\/\/.*|\/\*[^]*?\*\/)*[{[]/.test(text)) {
    throw jsonFault;
  }

  const parsed: unknown = error ? await readHocon(path, text) : root ? getNodeValue(root) : {};
  if (!isTree(parsed)) {
    throw new ConfigSyntaxError(1, "the config must be an object of keys and values");
  }
  const wrapper = Object.keys(parsed).find((key) => key.toLowerCase() === "webact");
  const { [wrapper ?? ""]: wrapped = {}, ...outside } = parsed;
  if (!isTree(wrapped)) {
    throw new ConfigSyntaxError(1, "webact must be an object of keys and values");
  }

  return {
    tree: { ...outside, ...wrapped },
    doubts: doubtsAbout(bytes, text),
    lineOf(keys) {
      const node = !error && root && findNodeAtLocation(root, wrapper ? [wrapper, ...keys] : keys);
      return lineAt(
        node
          ? (node.parent?.type === "property" ? node.parent : node).offset
          : searchFor(keys, text),
      );
    },
  };
}

function doubtsAbout(bytes: Uint8Array, text: string): ConfigFile["doubts"] {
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
  const bare = text.replace(/"""[^]*?"""|"(?:\\.|[^"\\\n])*"|(?:#|\/\/).*/g, "");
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
  return keys.filter((key) => typeof key === "string").reduce((offset, key) => {
    const written = new RegExp(
      `(?<=^(?:(?!#|//).)*)(?<![\\w-])${RegExp.escape(key)}"?\\s*[:={.]`,
      "gim",
    );
    written.lastIndex = offset;
    return written.exec(text)?.index ?? offset;
  }, 0);
}

function inWords(code: string): string {
  return code.replace(/(?<=.)[A-Z]/g, " $&").toLowerCase();
}
