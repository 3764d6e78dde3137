import { Buffer, isUtf8 } from "node:buffer";
import { Failure } from "../../engine/base/errors.ts";
import {
  type JsonNode,
  JsonReader,
  type Selection,
  selectionOf,
  WHOLE,
} from "../../engine/base/json.ts";
import { quote } from "../../engine/base/text.ts";
import type { GivenValue } from "../../engine/runs/params/given.ts";
import { BadEncoding, looksWestern, toUtf8 } from "./charset.ts";
import { percentDecoded } from "./header-parameters.ts";

/** What is looked for in a body. The rest is passed over, so that it costs next to nothing. */
export interface Wanted {
  isName(name: string): boolean;
  /** Such as `commits.0.id`. */
  paths: readonly string[];
}

/** What a body holds of that. */
export interface Content {
  values: GivenValue[];
  /** It has other fields too. */
  hasMore?: boolean;
  /** The text at a wanted path. Undefined where the body is neither JSON nor a form. */
  at?(path: string): Uint8Array | undefined;
}

const EVERY_NAME: Wanted = { isName: () => true, paths: [] };
const MAX_VALUES = 10_000;
const MAX_FORM_FIELDS = 200_000;
/** No parameter's name is longer, however it is escaped. */
const MAX_NAME = 16 * 1024;

/** Decodes to bytes: URLSearchParams would replace whatever is not UTF-8. */
export function urlEncodedContent(encoded: string, wanted: Wanted, charset?: string): Content {
  return formContent(piecesOf(encoded, "&"), unescaped, wanted, charset);
}

export function urlEncodedValues(encoded: string): GivenValue[] {
  return urlEncodedContent(encoded, EVERY_NAME).values;
}

/** An HTML form sent as text/plain has a field a line, and escapes nothing. Other text has none. */
export function lineContent(text: string, wanted: Wanted, charset?: string): Content {
  const lines = (): IteratorObject<string> =>
    piecesOf(text, "\n").map((line) => line.endsWith("\r") ? line.slice(0, -1) : line);
  const isForm = lines().every((line) => /^[^\s=]+=/.test(line));
  return formContent(isForm ? lines() : [], (text) => text, wanted, charset);
}

/** One character a byte, before and after. A buffer for each short name would be slow. */
function unescaped(text: string): string {
  if (text.length > MAX_NAME) return percentDecoded(text, true).toString("latin1");
  return text.replace(
    /%[\da-f]{2}|\+/gi,
    (code) => code === "+" ? " " : String.fromCharCode(parseInt(code.slice(1), 16)),
  );
}

function* piecesOf(text: string, separator: string): Generator<string> {
  for (let [start, count] = [0, 0]; start <= text.length;) {
    if (++count > MAX_FORM_FIELDS) throw tooManyFields();
    const found = text.indexOf(separator, start);
    const end = found < 0 ? text.length : found;
    yield text.slice(start, end);
    start = end + 1;
  }
}

function formContent(
  pairs: Iterable<string>,
  unescape: (text: string) => string,
  { isName, paths }: Wanted,
  charset: string | undefined,
): Content {
  const decode = (text: string): Uint8Array => {
    const bytes = Buffer.from(unescape(text), "latin1");
    return charset ? toUtf8(bytes, charset) : bytes;
  };
  const values: GivenValue[] = [];
  const atPaths = new Map<string, Uint8Array | undefined>(paths.map((path) => [path, undefined]));
  let [hasMore, recoded] = [false, 0];
  const nameOf = (written: string): string => {
    const name = unescape(written);
    if (!/[\x80-\xff]/.test(name)) return name;
    if (!charset || /^utf-?8$/i.test(charset)) return Buffer.from(name, "latin1").toString();
    if (++recoded > MAX_VALUES) throw tooManyFields();
    return Buffer.from(decode(written)).toString();
  };
  for (const pair of pairs) {
    if (pair === "") continue;
    const split = pair.includes("=") ? pair.indexOf("=") : pair.length;
    const name = split > MAX_NAME ? "" : nameOf(pair.slice(0, split));
    if (atPaths.has(name) && !atPaths.get(name)) atPaths.set(name, decode(pair.slice(split + 1)));
    if (!isName(name)) hasMore = true;
    else if (values.push({ name, content: decode(pair.slice(split + 1)) }) > MAX_VALUES) {
      throw tooManyFields();
    }
  }
  return { values, hasMore, at: (path) => atPaths.get(path) };
}

/**
 * The members of a JSON object. Null is absent, and anything but a string is given as JSON.
 * Throws rather than garble one.
 */
export function jsonContent(body: Uint8Array, wanted: Wanted): Content {
  const isGuess = !isUtf8(body);
  const json = readObject(body, isGuess, wanted);
  const { members, hasMore } = json.root;
  const bytesOf = (name: string, node: JsonNode | undefined): Uint8Array | undefined => {
    const text = node && json.textOf(node);
    if (text === undefined) return undefined;
    if (!isGuess || looksWestern(text)) return Buffer.from(text);
    throw new BadEncoding(`${quote(name)} is not UTF-8; send that, or a charset in Content-Type`);
  };
  const named = [...members].filter(([name]) => wanted.isName(name));
  return {
    values: named.flatMap(([name, node]) => {
      const content = bytesOf(name, node);
      return content ? { name, content } : [];
    }),
    hasMore: hasMore || named.length < members.size,
    at: (path) =>
      bytesOf(path, members.get(path)) ?? bytesOf(
        path,
        path.split(".").reduce<JsonNode | undefined>(
          (node, key) => node?.members.get(key),
          json.root,
        ),
      ),
  };
}

export function jsonValues(body: Uint8Array): GivenValue[] {
  return jsonContent(body, EVERY_NAME).values;
}

function readObject(body: Uint8Array, isGuess: boolean, { isName, paths }: Wanted): JsonReader {
  const text = new TextDecoder(isGuess ? "windows-1252" : "utf-8").decode(body);
  const byPath = selectionOf(paths.flatMap((path) => [[path], path.split(".")]));
  const names = new Set<string>();
  const get = (key: string): Selection | undefined => {
    if (!isName(key)) return byPath.get(key);
    if (names.add(key).size > MAX_VALUES) throw tooManyFields();
    return byPath.get(key) ?? WHOLE;
  };
  let json: JsonReader;
  try {
    json = new JsonReader(text, { get, lastIndex: -1 });
  } catch (error) {
    if (error instanceof Failure) throw error;
    if (isGuess) throw new BadEncoding("The body is not JSON in UTF-8, and names no charset");
    throw new Failure("bad-request", "The body is not valid JSON");
  }
  if (json.isObject) return json;
  throw new Failure("bad-request", "The JSON body must be an object of parameters");
}

function tooManyFields(): Failure {
  return new Failure(
    "too-large",
    `The request has more than ${MAX_VALUES} fields for parameters, or ${MAX_FORM_FIELDS} in its form`,
  );
}
