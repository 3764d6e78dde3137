import type { Saved } from "../../server/schemas.ts";
import { request, requestJson, scriptPath } from "../lib/api.ts";

export interface Source {
  text: string;
  /** Undefined for a script that is not on the server. */
  etag?: string;
  /** `binary` if it is not text at all. */
  encoding: string;
}

export async function loadSource(name: string, revision = ""): Promise<Source> {
  const response = await request(`${scriptPath(name)}/content?revision=${revision}`);
  const encoding = /charset=(.+)/.exec(response.headers.get("Content-Type") ?? "")?.[1] ?? "utf-8";
  const text = new TextDecoder(encoding).decode(await response.arrayBuffer()).replace(
    /\r\n?/g,
    "\n",
  );
  const etag = response.headers.get("ETag") ?? undefined;
  return text.includes("\0") ? { text: "", etag, encoding: "binary" } : { text, etag, encoding };
}

/** Replaces only the version `etag`, or with none, only nothing. Else the server answers 412. */
export async function saveSource(
  name: string,
  text: string,
  etag: string | undefined,
  message: string,
): Promise<{ source: Source; saved: Saved }> {
  const response = await request(`${scriptPath(name)}?message=${encodeURIComponent(message)}`, {
    method: "PUT",
    headers: etag ? { "If-Match": etag } : { "If-None-Match": "*" },
    body: text,
  });
  const source = { text, etag: response.headers.get("ETag") ?? undefined, encoding: "utf-8" };
  return { source, saved: await response.json() };
}

export function deleteSource(name: string, etag = "*"): Promise<Saved> {
  return requestJson(scriptPath(name), { method: "DELETE", headers: { "If-Match": etag } });
}
