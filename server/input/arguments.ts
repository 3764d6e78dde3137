import { Failure } from "../../engine/errors.ts";
import type { RunInput } from "../../engine/execution/input.ts";
import type { Upload } from "../../engine/history/run.ts";
import type { GivenValue } from "../../engine/runs/params.ts";
import { type Param, paramsNamed, takesFiles } from "../../engine/scripts/param.ts";
import type { RequestContext } from "../context.ts";
import type { ServerSettings } from "../settings.ts";
import { Allowance } from "./allowance.ts";
import { bodyValues } from "./body-values.ts";
import { bodyOf, mediaTypeOf } from "./body.ts";
import { toUtf8 } from "./charset.ts";
import { parameterOf } from "./header-parameters.ts";
import { codingsIn } from "./inflate.ts";
import { readMultipart } from "./multipart.ts";
import type { PartRecord } from "./request-file.ts";
import { urlEncodedValues } from "./values.ts";

/** A larger part is handed over as a file, in the charset that it came in. */
const MAX_RECODED = 1024 * 1024;
const MAX_UPLOADS_NAMED = 20;

/** Gives the function that streams a body into argument files: one for each part, or one for any other POST. */
export function bodyStore(
  limits: ServerSettings["limits"],
): (c: RequestContext, input: RunInput) => Promise<PartRecord[]> {
  const general = { bytes: limits.body, name: "limits.body" };
  const anonymous = new Allowance(general);
  // A sender is nobody until its whole body has been read, so it gets less room.
  const senders = new Allowance(
    limits.webhook < limits.body ? { bytes: limits.webhook, name: "limits.webhook" } : general,
  );
  return async (c, input) => {
    if (c.req.method !== "POST") return [];
    const { webhook, caller } = c.var;
    const allowance = webhook ? senders : caller.role === "none" ? anonymous : undefined;
    const share = allowance?.open();
    try {
      const body = bodyOf(c, allowance?.limit ?? general, (chunk) => {
        share?.take(chunk.length);
        webhook?.update(chunk);
      });
      return await storeParts(c, body, input, limits.parts);
    } finally {
      share?.release();
    }
  };
}

async function storeParts(
  c: RequestContext,
  body: AsyncIterable<Uint8Array>,
  input: RunInput,
  maxParts: number,
): Promise<PartRecord[]> {
  const contentType = c.req.header("content-type") ?? "";

  if (!isMultipart(c)) {
    const filename = parameterOf(c.req.header("content-disposition"), "filename") || undefined;
    const name = filename ?? "";
    return [{
      name,
      filename: filename ?? null,
      contentType,
      ...await input.streamFile(name, body),
    }];
  }
  if (codingsIn(c.req.header("content-encoding")).length > 0) {
    throw new Failure("bad-request", "Send a multipart body without Content-Encoding");
  }
  const parts: PartRecord[] = [];
  await readMultipart(
    body,
    contentType,
    maxParts,
    async ({ name, filename, contentType, charset, content }) => {
      parts.push({
        name,
        filename: filename ?? null,
        contentType,
        charset,
        ...await input.streamFile(name, content),
      });
    },
  );
  return parts;
}

/** The values that the request gives for declared parameters, and how many arguments are besides. */
export async function valuesOf(
  c: RequestContext,
  parts: PartRecord[],
  params: readonly Param[],
): Promise<{ values: GivenValue[]; extraArguments: number; uploads?: Upload[] }> {
  const declares = params.some(({ name }) => name !== "");
  const isDeclared = ({ name }: GivenValue): boolean => paramsNamed(params, name).length > 0;
  if (c.req.method === "GET" && hasBody(c) && params.some((param) => param.checked)) {
    throw new Failure("bad-request", "The body of a GET is not read; use POST, or the query");
  }
  const query = declares ? urlEncodedValues(new URL(c.req.url).search.slice(1)) : [];
  const [body] = parts;
  const inBody = isMultipart(c)
    ? parts.map((part) => partValue(part, params))
    : body?.size && declares
    ? await bodyValues(body, c.req.header("content-encoding"), params)
    : [];
  const uploads = parts.filter(({ filename }) => filename).slice(0, MAX_UPLOADS_NAMED)
    .map(({ name, filename, size }) => ({
      name: isMultipart(c) ? name.slice(0, 100) : "",
      filename: String(filename).slice(0, 255),
      size,
    }));
  return {
    uploads: uploads.length > 0 ? uploads : undefined,
    values: [...inBody, ...query.map((value) => ({ ...value, inQuery: true }))].filter(isDeclared),
    extraArguments: isMultipart(c)
      ? inBody.filter((value) => !isDeclared(value)).length
      : Number(Boolean(body?.size) && (inBody.length === 0 || !inBody.every(isDeclared))),
  };
}

function partValue(
  { name, filename, charset, path, size }: PartRecord,
  params: readonly Param[],
): GivenValue {
  const value = { name, filename: filename ?? undefined, content: { path, size } };
  const isText = paramsNamed(params, name).some((param) => !takesFiles(param));
  if (!isText || !charset || /^utf-?8$/i.test(charset) || size > MAX_RECODED) return value;
  return { ...value, content: toUtf8(Deno.readFileSync(path), charset) };
}

function hasBody(c: RequestContext): boolean {
  return Number(c.req.header("content-length") ?? 0) > 0;
}

export function isMultipart(c: RequestContext): boolean {
  return c.req.method === "POST" && mediaTypeOf(c) === "multipart/form-data";
}
