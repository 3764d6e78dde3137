import { Failure } from "../../engine/base/errors.ts";
import type { RunInput } from "../../engine/execution/input.ts";
import type { RequestContext } from "../context.ts";
import type { ServerSettings } from "../settings.ts";
import { Allowance } from "./allowance.ts";
import { bodyOf, mediaTypeOf } from "./body.ts";
import { parameterOf } from "./header-parameters.ts";
import { codingsIn } from "./inflate.ts";
import { readMultipart } from "./multipart.ts";
import type { PartRecord } from "./request-file.ts";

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
    const webhook = c.get("webhook");
    const allowance = webhook ? senders : c.get("caller").role === "none" ? anonymous : undefined;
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

export function isMultipart(c: RequestContext): boolean {
  return c.req.method === "POST" && mediaTypeOf(c) === "multipart/form-data";
}
