/** A stretch of a stream, small enough to lay out without the page stalling. */
export interface Excerpt {
  start: number;
  bytes: Uint8Array;
}

export const MAX_BYTES = 256 * 1024;
const MAX_LINES = 5000;
const LINE_FEED = 10;

export function endOf({ start, bytes }: Excerpt): number {
  return start + bytes.length;
}

export function append({ start, bytes }: Excerpt, chunk: Uint8Array): Excerpt {
  const joined = new Uint8Array(bytes.length + chunk.length);
  joined.set(bytes);
  joined.set(chunk, bytes.length);
  return { start, bytes: joined };
}

/** As much of the end as fits, from the start of a line if there is one nearby. */
export function lastPart({ start, bytes }: Excerpt): Excerpt {
  const floor = Math.max(0, bytes.length - MAX_BYTES);
  let cut = bytes.length;
  for (let lines = 0; cut > floor; cut--) {
    if (bytes[cut - 1] === LINE_FEED && ++lines > MAX_LINES) break;
  }
  if (cut === floor && start + cut > 0 && bytes.length >= MAX_BYTES) {
    cut += bytes.subarray(cut, cut + 1024).indexOf(LINE_FEED) + 1;
    while (isContinuation(bytes[cut])) cut++;
  }
  return { start: start + cut, bytes: bytes.subarray(cut) };
}

/** As much of the beginning as fits, up to the end of a line or at least of a character. */
export function firstPart({ start, bytes }: Excerpt): Excerpt {
  let cut = 0;
  for (let lines = 0; cut < bytes.length && lines < MAX_LINES; cut++) {
    if (bytes[cut] === LINE_FEED) lines++;
  }
  if (cut >= MAX_BYTES) {
    const lineEnd = bytes.lastIndexOf(LINE_FEED) + 1;
    cut = lineEnd > cut - 1024 ? lineEnd : cut - 1;
    while (cut > MAX_BYTES - 4 && isContinuation(bytes[cut])) cut--;
  }
  return { start, bytes: bytes.subarray(0, cut) };
}

function isContinuation(byte = 0): boolean {
  return (byte & 0xc0) === 0x80;
}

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
