import type { Run } from "../../server/schemas.ts";

const IMAGE_SIGNATURES: [string, string][] = [
  ["\x89PNG\r\n", "image/png"],
  ["\xff\xd8\xff", "image/jpeg"],
  ["GIF87a", "image/gif"],
  ["GIF89a", "image/gif"],
];

/** `text`, `binary`, or an image's media type, judged by a stream's first bytes. */
export function kindOf(head: Uint8Array): string {
  const opening = String.fromCharCode(...head.subarray(0, 12));
  if (/^RIFF.{4}WEBP/s.test(opening)) return "image/webp";
  const image = IMAGE_SIGNATURES.find(([signature]) => opening.startsWith(signature))?.[1];
  const sample = head.subarray(0, 1024);
  const controls = sample.filter((byte) => byte < 7 || (byte > 15 && byte < 27)).length;
  return image ?? (sample.includes(0) || controls > sample.length / 32 ? "binary" : "text");
}

const EXTENSIONS: [RegExp, string][] = [
  [/html/, "html"],
  [/[/+]json$/, "json"],
  [/tab-separated/, "tsv"],
  [/svg/, "svg"],
  [/markdown/, "md"],
  [/[/+]xml$/, "xml"],
  [/calendar/, "ics"],
  [/gzip/, "gz"],
  [/jpeg/, "jpg"],
  [/spreadsheetml/, "xlsx"],
];

/** By the script's ContentType, or else by `kindOf` its first bytes. */
export function extensionOf({ contentType }: Pick<Run, "contentType">, kind: string): string {
  const type = (/^text\/plain|octet-stream/i.test(contentType) ? kind : contentType).toLowerCase()
    .replace(/;.*/, "");
  return EXTENSIONS.find(([pattern]) => pattern.test(type))?.[1] ??
    /\/(?:x-)?(\w{2,6})$/.exec(type)?.[1] ?? (kind === "text" ? "txt" : "bin");
}
