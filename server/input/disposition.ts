import { Buffer } from "node:buffer";
import { decodeText } from "../../engine/text.ts";

/** The file name in a Content-Disposition header (RFC 6266), if it has one. */
export function filenameOf(header = ""): string | undefined {
  const [, extended] = /(?:^|;)\s*filename\*\s*=\s*utf-8'[^']*'([^;\s]+)/i.exec(header) ?? [];
  try {
    if (extended) return decodeURIComponent(extended);
  } catch {
    // Senders add the plain form for receivers that cannot read this one.
  }
  const [, quoted, bare] =
    /(?:^|;)\s*filename\s*=\s*(?:"((?:\\.|[^"\\])*)"|([^;]+))/i.exec(header) ?? [];
  const plain = quoted?.replace(/\\(["\\])/g, "$1") ?? bare?.trim();
  // Headers reach us as one character a byte, and curl sends UTF-8 in them.
  return plain ? decodeText(Buffer.from(plain, "latin1")) : undefined;
}
