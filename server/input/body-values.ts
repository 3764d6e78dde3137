import { Buffer } from "node:buffer";
import { Failure } from "../../engine/base/errors.ts";
import { readSlice } from "../../engine/base/files.ts";
import { foldName } from "../../engine/base/text.ts";
import { type Param, paramsNamed } from "../../engine/header/param.ts";
import type { GivenValue } from "../../engine/runs/params/given.ts";
import { type Limit, tooLarge } from "./body.ts";
import { BadEncoding, toUtf8 } from "./charset.ts";
import { mediaTypeIn, parameterOf } from "./header-parameters.ts";
import { codingsIn, inflate } from "./inflate.ts";
import type { PartRecord } from "./request-file.ts";
import {
  type Content,
  jsonContent,
  lineContent,
  urlEncodedContent,
  type Wanted,
} from "./values.ts";

/** `garbled` begins like JSON or multipart, and is neither as it stands. */
type Shape = "json" | "form" | "garbled";

/** Such a body is parsed in memory, unlike a multipart one. */
const PARSED_BODY: Limit = {
  bytes: 8 * 1024 * 1024,
  name: "the most for parameters in JSON or a URL-encoded form; multipart takes more",
};
const DATA: Content = { values: [] };
const HEAD_BYTES = 4096;

/** What a script needs of a body. */
export interface Needs {
  /** Those that have a name. */
  params: readonly Param[];
  paths: readonly string[];
  hasFilters: boolean;
  /** What the query has given already. */
  query: readonly GivenValue[];
}

/**
 * The values in a body that is not multipart. Its content says what it is, since clients label
 * JSON as text or as a form. A body that is only data gives none.
 */
export async function bodyContent(
  body: PartRecord,
  contentEncoding: string | undefined,
  needs: Needs,
): Promise<Content> {
  const { params, hasFilters, query } = needs;
  const label = labelOf(body.contentType);
  if (!label && body.filename) return DATA;
  const head = readSlice(body.path, 0, Math.min(body.size, HEAD_BYTES));
  // A proxy may have inflated the body and left the header.
  const codings = shapeOf(head) && !head.includes(0) ? [] : codingsIn(contentEncoding);
  const isPacked = codings.length > 0;
  if (!label && !isPacked && !shapeOf(head)) return DATA;

  let content: Uint8Array | undefined;
  try {
    content = isPacked
      ? await inflate(body.path, codings, PARSED_BODY.bytes)
      : readSlice(body.path, 0, Math.min(body.size, PARSED_BODY.bytes + 1));
    const read = parse(content, label, charsetOf(body.contentType, content), needs);
    return label ? read : { ...read, values: read.values.map(asGuess) };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const isCut = content !== undefined && content.length > PARSED_BODY.bytes;
    const isLabelledSo = label === "json" || (label === "form" && !isPacked &&
      (error.code === "too-large" || error instanceof BadEncoding || shapeOf(head) === "json"));
    // Any other body only fills in, so it cannot lose a value that the query gives.
    const inQuery = query.flatMap(({ name }) => paramsNamed(params, name));
    const atStake = params.filter((param) => isLabelledSo || !inQuery.includes(param));
    const checks = hasFilters || (atStake.length > 0 && params.some((param) => param.checked));
    const claimsParams = label === "json" || !content || (isPacked && isCut) ||
      (label === "form" && (error.code === "too-large" || shapeOf(content) === "json"));
    if (checks && claimsParams) throw error;
    // Hints let a body that is broken or too large pass as data.
    const matters = checks || error instanceof BadEncoding ||
      (error.code === "too-large" && !isCut);
    if (!matters || !content || atStake.length === 0 || isJsonLines(content)) return DATA;
    if (await mentions(isCut ? (await Deno.open(body.path)).readable : [content], atStake)) {
      throw error;
    }
    return DATA;
  }
}

function parse(
  content: Uint8Array,
  label: Shape | undefined,
  charset: string | undefined,
  { params, paths, query }: Needs,
): Content {
  const shape = shapeOf(content) ?? label;
  if (!shape) return DATA;
  if (content.length > PARSED_BODY.bytes) throw tooLarge(PARSED_BODY);
  const wanted: Wanted = { isName: nameTest(params), paths };
  const fillingIn: Wanted = {
    isName: nameTest(params.filter((param) => !query.some(({ name }) => name === param.name))),
    paths,
  };
  const asJson = (): Content => jsonContent(toUtf8(content, charset), label ? wanted : fillingIn);
  if (shape === "json" || (shape === "garbled" && label !== "form")) return asJson();

  // A form is cut into fields before its charset applies, which takes ASCII as one byte each.
  const ascii = toUtf8(content, undefined);
  const text = Buffer.from(ascii).toString("latin1").replace(/^\xef\xbb\xbf/, "");
  const fields = label === "form" ? text : text.replace(/\r?\n$/, "");
  const read = label !== "form" && fields.includes("\n") ? lineContent : urlEncodedContent;
  // By default, GitHub sends its JSON as a form's only field.
  const isWrapper = /^payload=[^&\n]*&?$/.test(fields);
  const form = read(
    fields,
    { ...label ? wanted : fillingIn, paths: isWrapper ? [...paths, "payload"] : paths },
    ascii === content ? charset : undefined,
  );
  if (shape === "garbled" && form.values.length === 0) return asJson();
  const payload = isWrapper ? form.at?.("payload") : undefined;
  if (!payload || shapeOf(payload) !== "json") return form;
  try {
    const json = jsonContent(payload, fillingIn);
    const members = json.values.filter(({ name }) => name !== "payload").map(asGuess);
    return { ...json, values: [...form.values, ...members] };
  } catch (error) {
    if (form.values.length > 0) return form;
    throw error;
  }
}

function asGuess(value: GivenValue): GivenValue {
  return { ...value, source: "data" };
}

/** Whether `paramsNamed` would find any. A pattern sifts first, since there may be a million. */
function nameTest(params: readonly Param[]): (name: string) => boolean {
  const exact = new Set(params.map(({ name }) => name));
  const folded = new Set([...exact].map(foldName).filter(Boolean));
  const spellings = [...exact].flatMap((name) => [name.replace(/[-_\s]/g, ""), foldName(name)])
    .map((letters) => [...letters].map((letter) => `${RegExp.escape(letter)}[-_\\s]*`).join(""));
  const sieve = new RegExp(`^[-_\\s]*(?![-_\\s])(?:${[...new Set(spellings)].join("|")})$`, "iu");
  return (name) =>
    name.length <= 1024 && sieve.test(name) && (exact.has(name) || folded.has(foldName(name)));
}

/** An object a line is a list of records, and none of them stands for the request. */
function isJsonLines(content: Uint8Array): boolean {
  const lineEnd = content.indexOf(10);
  const around = Buffer.from(content.subarray(Math.max(0, lineEnd - 2), lineEnd + 2));
  return /\}\r?\n\{/.test(around.toString("latin1"));
}

/** A body without a zero byte has no `=` or `{` in UTF-16, whatever its label says. */
function charsetOf(contentType: string, content: Uint8Array): string | undefined {
  const charset = parameterOf(contentType, "charset");
  return /^utf-?(16|32)/i.test(charset ?? "") && !content.includes(0) ? undefined : charset;
}

function labelOf(contentType: string): Shape | undefined {
  const mediaType = mediaTypeIn(contentType);
  if (mediaType === "application/x-www-form-urlencoded") return "form";
  return /^application\/(.+\+)?json$/.test(mediaType) ? "json" : undefined;
}

function shapeOf(content: Uint8Array): Shape | undefined {
  const start = narrowed(content.subarray(0, HEAD_BYTES)).replace(/^[\xef\xbb\xbf\xfe\xff]+/, "");
  if (/^\s*\{\s*("|\}|$)/.test(start) || (content.length >= HEAD_BYTES && /^\s+$/.test(start))) {
    return "json";
  }
  if (/^[\w%+.~&[\]\x80-\xff-][\w%+.~&[\]\x80-\xff -]*=/.test(start)) return "form";
  return /^\s*(['"]?\{|--.+\r?\ncontent-)/i.test(start) ? "garbled" : undefined;
}

/** Whether a parameter's name stands in the content as a key, whose value would then be lost. */
async function mentions(
  chunks: AsyncIterable<Uint8Array> | Uint8Array[],
  params: readonly Param[],
): Promise<boolean> {
  const names = params.map(({ name }) =>
    [...narrowed(Buffer.from(foldName(name)))].map(RegExp.escape).join("[-_ ]?")
  );
  const key = new RegExp(`(?:^|[{,&"'])\\s?(?:${names.join("|")})(?:\\\\?["']|\\s?[:=&])`, "i");
  let carried = "";
  for await (const chunk of chunks) {
    const text = carried + narrowed(chunk);
    if (key.test(text)) return true;
    carried = text.slice(-1024);
  }
  return false;
}

/** One character a byte, without the zeros that UTF-16 and UTF-32 put around ASCII. */
function narrowed(bytes: Uint8Array): string {
  const kept = Buffer.alloc(bytes.length);
  let length = 0;
  for (let at = 0; at < bytes.length; at++) if (bytes[at]) kept[length++] = bytes[at] ?? 0;
  return kept.toString("latin1", 0, length);
}
