import { Buffer } from "node:buffer";
import type { RunInput } from "../../engine/runs/input.ts";
import type { GivenValue } from "../../engine/runs/params.ts";
import type { Param } from "../../engine/scripts/param.ts";
import type { RequestContext } from "../context.ts";
import type { ServerSettings } from "../settings.ts";
import { bodyOf, type Limit, mediaTypeOf, tooLarge } from "./body.ts";
import { filenameOf } from "./disposition.ts";
import { readMultipart } from "./multipart.ts";
import type { PartRecord } from "./request-file.ts";
import { jsonValues, urlEncodedValues } from "./values.ts";

/** Such a body is parsed in memory, unlike a multipart one. */
const PARSED_BODY: Limit = {
  bytes: 8 * 1024 * 1024,
  name: "the most for parameters in JSON or a URL-encoded form; multipart takes more",
};

/** Streams the body into argument files: one for each multipart part, or one for any other POST. */
export async function storeBody(
  c: RequestContext,
  input: RunInput,
  limits: ServerSettings["limits"],
): Promise<PartRecord[]> {
  if (c.req.method !== "POST") return [];
  const { webhook } = c.var;
  // A sender is nobody until its whole body has been read, so it gets less room.
  const limit = webhook && limits.webhook < limits.body
    ? { bytes: limits.webhook, name: "limits.webhook" }
    : { bytes: limits.body, name: "limits.body" };
  const body = bodyOf(c, limit, webhook?.update);
  const contentType = c.req.header("content-type") ?? "";

  if (!isMultipart(c)) {
    const filename = filenameOf(c.req.header("content-disposition"));
    const name = filename ?? "";
    return [{
      name,
      filename: filename ?? null,
      contentType,
      ...await input.streamFile(name, body),
    }];
  }
  const parts: PartRecord[] = [];
  await readMultipart(
    body,
    contentType,
    limits.parts,
    async ({ name, filename, contentType, content }) => {
      parts.push({
        name,
        filename: filename ?? null,
        contentType,
        ...await input.streamFile(name, content),
      });
    },
  );
  return parts;
}

/** The values that the request gives for declared parameters, and how many arguments are besides. */
export function valuesOf(
  c: RequestContext,
  parts: PartRecord[],
  params: readonly Param[],
): { values: GivenValue[]; extraArguments: number } {
  const declared = new Set(params.map(({ name }) => name).filter(Boolean));
  const isDeclared = ({ name }: GivenValue): boolean => declared.has(name);
  const query = declared.size > 0 ? urlEncodedValues(new URL(c.req.url).search.slice(1)) : [];
  const [body] = parts;
  const inBody = isMultipart(c)
    ? parts.map(({ name, filename, ...content }) => ({
      name,
      filename: filename ?? undefined,
      content,
    }))
    : body?.size && declared.size > 0
    ? parseBody(c, body, params)
    : [];
  return {
    values: [...inBody, ...query.map((value) => ({ ...value, inQuery: true }))].filter(isDeclared),
    extraArguments: isMultipart(c)
      ? inBody.filter((value) => !isDeclared(value)).length
      : Number(Boolean(body?.size) && (inBody.length === 0 || !inBody.every(isDeclared))),
  };
}

function parseBody(c: RequestContext, body: PartRecord, params: readonly Param[]): GivenValue[] {
  const mediaType = mediaTypeOf(c);
  const isForm = mediaType === "application/x-www-form-urlencoded";
  if (!isForm && !/^application\/(.+\+)?json$/.test(mediaType)) return [];
  try {
    if (body.size > PARSED_BODY.bytes) throw tooLarge(PARSED_BODY);
    const content = Deno.readFileSync(body.path);
    // curl labels any body as a form, so what is plainly JSON is read as that.
    const text = Buffer.from(content).toString("latin1");
    return isForm && !/^\s*\{\s*"/.test(text) ? urlEncodedValues(text) : jsonValues(content);
  } catch (error) {
    if (params.some((param) => param.checked)) throw error;
    return [];
  }
}

function isMultipart(c: RequestContext): boolean {
  return c.req.method === "POST" && mediaTypeOf(c) === "multipart/form-data";
}
