import { Buffer } from "node:buffer";
import { Failure } from "../../engine/base/errors.ts";
import type { Header } from "../../engine/header/fields.ts";
import { type Param, paramsNamed, takesFiles } from "../../engine/header/param.ts";
import { type GivenValue, refusal } from "../../engine/runs/params/given.ts";
import type { Submission } from "../../engine/runs/submission.ts";
import type { RequestContext } from "../context.ts";
import { isMultipart } from "./arguments.ts";
import { bodyContent } from "./body-values.ts";
import { toUtf8 } from "./charset.ts";
import type { PartRecord, ScriptsRequest } from "./request-file.ts";
import { type Content, urlEncodedValues } from "./values.ts";

/** A request as parameters and filters see it. `values` are those of declared parameters. */
export interface Readable extends Content {
  query: GivenValue[];
  /** For a path that the header names, one of `SENDER_PATHS`, or the sender's `idPath`. Takes `header.NAME` too. */
  find(path: string): Uint8Array | undefined;
}

/** Where a sender without a header for it says what a delivery is. */
export const SENDER_PATHS = { event: "type", sslCheck: "ssl_check", challenge: "challenge" };
/** A larger part is handed over as a file, in the charset that it came in. */
const MAX_READ_PART = 1024 * 1024;
const MAX_UPLOADS_NAMED = 20;

/** The body is parsed only where something needs it. */
export async function readRequest(
  c: RequestContext,
  request: ScriptsRequest,
  header: Header,
): Promise<Readable> {
  const params: Param[] = header.params.filter(({ name }) => name !== "");
  const query = (params.length > 0 ? urlEncodedValues(request.url.search.slice(1)) : [])
    .map((value): GivenValue => ({ ...value, source: "query" }))
    .filter((value) => mayGive(c, value, params));
  if (query[0] && c.get("webhook")?.isOfPayload) {
    throw refusal(query[0], "is in the query, and only the form's payload is signed");
  }
  const isOpen = (param: Param): boolean =>
    !query.some(({ name }) => paramsNamed(params, name).includes(param));
  if (
    c.req.method === "GET" && Number(c.req.header("content-length")) > 0 &&
    params.some((param) => param.checked) && params.some(isOpen)
  ) {
    throw new Failure("bad-request", "The body of a GET is not read; use POST, or the query");
  }
  const delivery = c.get("delivery");
  const filters = delivery ? header.filters : [];
  const needsType = delivery?.sender !== undefined && !delivery.sender.eventHeader;
  const paths = [
    ...filters.map(({ path }) => path),
    ...params.flatMap(({ from }) => from ?? []),
    ...needsType ? [...Object.values(SENDER_PATHS), delivery.sender?.idPath ?? []].flat() : [],
  ];
  const needs = { params, paths, query, hasFilters: filters.length > 0 };
  const [body] = request.parts;
  const content = isMultipart(c)
    ? multipartContent(request.parts, params)
    : body?.size && (paths.length > 0 || params.length > 0)
    ? await bodyContent(body, c.req.header("content-encoding"), needs)
    : { values: [] };
  return {
    ...content,
    query,
    find(path) {
      const [, name] = /^header\.(.+)/i.exec(path) ?? [];
      if (name === undefined) return content.at?.(path);
      const value = request.headers.get(name.toLowerCase());
      return value === undefined ? undefined : Buffer.from(value, "latin1");
    },
  };
}

/** No signature covers the query, and a payload's other members are not the script's to trust. */
function mayGive(c: RequestContext, value: GivenValue, params: readonly Param[]): boolean {
  const meant = paramsNamed(params, value.name);
  if (!meant.some(({ from }) => from)) return meant.length > 0;
  return !c.get("webhook") && (value.source !== "query" || c.get("runsAsOperator") === true);
}

/** The values that the request gives for declared parameters, and what it has besides. */
export function valuesOf(
  c: RequestContext,
  { parts }: ScriptsRequest,
  { values: inBody, hasMore = false, query, find }: Readable,
  params: readonly Param[],
): Pick<Submission, "values" | "extraArguments" | "uploads"> {
  const named = [...inBody.filter((value) => mayGive(c, value, params)), ...query];
  const taken = params.flatMap((param): GivenValue[] => {
    const isNamed = (): boolean =>
      named.some(({ name }) => paramsNamed(params, name).includes(param));
    const content = param.from && !isNamed() && find(param.from);
    return content ? [{ name: param.name, content }] : [];
  });

  const uploads = parts.filter(({ filename }) => filename).slice(0, MAX_UPLOADS_NAMED).map((
    { name, filename, size },
  ) => ({
    name: isMultipart(c) ? name.slice(0, 100) : "",
    filename: String(filename).slice(0, 255),
    size,
  }));
  return {
    values: [...named, ...taken],
    uploads: uploads.length > 0 ? uploads : undefined,
    extraArguments: isMultipart(c)
      ? parts.length - inBody.length
      : Number(Boolean(parts[0]?.size) && (inBody.length === 0 || hasMore)),
  };
}

function multipartContent(parts: PartRecord[], params: readonly Param[]): Content {
  const textOf = ({ path, charset }: PartRecord): Uint8Array =>
    toUtf8(Deno.readFileSync(path), charset);
  const declared = parts.filter(({ name }) => paramsNamed(params, name).length > 0);
  const values = declared.map((part): GivenValue => {
    const { name, filename, charset = "utf-8", path, size } = part;
    const isRecoded = !/^utf-?8$/i.test(charset) && size <= MAX_READ_PART &&
      paramsNamed(params, name).some((param) => !takesFiles(param));
    return {
      name,
      filename: filename ?? undefined,
      content: isRecoded ? textOf(part) : { path, size },
    };
  });
  return {
    values,
    at(path) {
      const part = parts.find(({ name, size }) => name === path && size <= MAX_READ_PART);
      return part && textOf(part);
    },
  };
}
