import { Buffer } from "node:buffer";
import { basename } from "node:path";
import { sha256 } from "../../engine/base/sha256.ts";
import { compareText } from "../../engine/base/text.ts";
import { type Param, paramsNamed } from "../../engine/header/param.ts";
import type { GivenValue } from "../../engine/runs/params/given.ts";
import { ownerOf } from "../access/visible-runs.ts";
import type { RequestContext } from "../context.ts";
import type { PartRecord, ScriptsRequest } from "../input/request-file.ts";
import type { Readable } from "../input/request-values.ts";

export function keyInHeaders(c: RequestContext): string | undefined {
  return c.req.header("webhook-id") || c.req.header("idempotency-key") || undefined;
}

/** What the caller says that this request is, so that its repeats can be told. */
function claimedKeyOf(
  c: RequestContext,
  parts: PartRecord[],
  { find }: Readable,
): string | undefined {
  const delivery = c.get("delivery");
  const { signature, idPath, deliveryHeaders = [] } = delivery?.proven && delivery.sender || {};
  const signedId = signature && idPath && find(idPath);
  if (signedId && signedId.length > 0) return Buffer.from(signedId).toString("latin1");
  // A forge's delivery id is not signed, so the body, whose hash names its file, has to be the same too.
  const forgeId = deliveryHeaders.map((name) => c.req.header(name)).find(Boolean);
  return keyInHeaders(c) ||
    (forgeId && [forgeId, ...parts.map(({ path }) => basename(path))].join()) || undefined;
}

/**
 * The first is the same for a request and its repeats: the same key from the same caller, asking
 * for the same. The second is what format 3 stored, which counts for a day after an upgrade.
 */
export function onceKeysOf(
  c: RequestContext,
  { url, headers, parts }: ScriptsRequest,
  readable: Readable,
  params: readonly Param[],
  values: readonly GivenValue[] = [],
): string[] {
  const claimed = claimedKeyOf(c, parts, readable);
  if (claimed === undefined) return [];
  const [caller, peer, delivery] = [c.get("caller"), c.get("peer"), c.get("delivery")];
  const byAddress = sha256(JSON.stringify([caller.name ?? [peer.address], claimed]));
  // A script may tell callers that are nameless to us apart by these.
  const who = caller.name ?? [headers.get("authorization"), headers.get("cookie")];
  // A sender's retry has headers of its own, such as its time and number.
  const mayVary = ({ name }: GivenValue): boolean =>
    delivery?.proven === true &&
    paramsNamed(params, name).some(({ from }) => /^header\./i.test(from ?? ""));
  const given = values.filter((value) => !mayVary(value))
    .map(({ name, content, filename }) => [name, digestOf(content), filename ?? ""]);
  const asked = [[...url.searchParams], given].map((pairs) =>
    pairs.toSorted(([a = ""], [b = ""]) => compareText(a, b))
  );
  // A parameter without a name is given by its place among the parts.
  const byPlace = params.some(({ name }) => name === "") ? parts.map(digestOf) : [];
  const workers = c.req.header("x-webact-workers");
  const identity = [byAddress, who, asked, byPlace, ...workers ? [workers] : []];
  // A guest must not be answered with the run of a namesake who signs in another way.
  return caller.role === "guest"
    ? [sha256(JSON.stringify([...identity, ownerOf(caller)]))]
    : [sha256(JSON.stringify(identity)), byAddress];
}

function digestOf(content: GivenValue["content"]): string {
  return content instanceof Uint8Array ? sha256(content) : basename(content.path).slice(0, 64);
}
