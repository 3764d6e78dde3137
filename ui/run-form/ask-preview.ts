import { ApiError, apiUrl, errorFrom, scriptPath, UNREACHABLE } from "../lib/api.ts";
import { kindOf } from "../output/kind.ts";
import type { Field } from "./field.ts";
import { multipart } from "./submit.ts";

export interface PreviewResult {
  succeeded: boolean;
  text: string;
  /** It printed more than `text`. */
  isCut: boolean;
}

const MAX_BYTES = 256 * 1024;

/** What the script's Preview says of these values. Throws an ApiError if that did not run. */
export async function askPreview(
  script: string,
  fields: Field[],
  signal: AbortSignal,
): Promise<PreviewResult> {
  const init = { method: "POST", body: multipart(fields), signal };
  const response = await fetch(apiUrl(`${scriptPath(script)}/preview`), init).catch(() => {
    throw new ApiError(UNREACHABLE);
  });
  if (!response.headers.has("X-Webact-State")) {
    throw errorFrom(response.status, await response.text());
  }
  const chunks: BlobPart[] = [];
  const reader = response.body?.getReader();
  for (let size = 0; reader && size <= MAX_BYTES;) {
    const { value } = await reader.read();
    if (!value) break;
    chunks.push(value);
    size += value.length;
  }
  void reader?.cancel();
  const start = new Blob(chunks);
  const bytes = new Uint8Array(await start.slice(0, MAX_BYTES).arrayBuffer());
  const text = kindOf(bytes) === "text"
    ? new TextDecoder().decode(bytes)
    : "(What it printed is not text.)";
  return { succeeded: response.ok, text, isCut: start.size > MAX_BYTES };
}
