import { basename } from "node:path";
import { causeOf } from "../engine/base/errors.ts";
import { quote } from "../engine/base/text.ts";
import { UsageError } from "./command.ts";

/** One `key=value` or `key=@file` of `webact run`. */
export interface Field {
  name: string;
  value: string;
  file?: Deno.FsFile;
}

export function parseField(pair: string): Field {
  const [, name, value] = /^([^="\r\n]*)=(.*)$/s.exec(pair) ?? [];
  if (name === undefined || value === undefined) {
    throw new UsageError(`${quote(pair)} is not key=value or key=@file`);
  }
  if (!value.startsWith("@") || value.startsWith("@@")) {
    return { name, value: value.replace(/^@/, "") };
  }
  try {
    const file = Deno.openSync(value.slice(1));
    if (file.statSync().isDirectory) throw new Error("it is a directory");
    return { name, value: basename(value.slice(1)), file };
  } catch (error) {
    throw new Error(`Cannot read ${value.slice(1)}: ${causeOf(error)}`);
  }
}

/** FormData would hold the files in memory, and turn a value's LF into CRLF. */
export function formOf(fields: Field[]): RequestInit {
  if (fields.length === 0) return {};
  const boundary = crypto.randomUUID();
  return {
    headers: { "Content-Type": `multipart/form-data; boundary=${boundary}` },
    body: ReadableStream.from(multipart(fields, boundary)),
  };
}

async function* multipart(fields: Field[], boundary: string): AsyncGenerator<Uint8Array> {
  const encoder = new TextEncoder();
  const escape = (text: string): string =>
    text.replace(/["\r\n]/g, encodeURIComponent).replaceAll("\\", "\\\\");
  for (const { name, value, file } of fields) {
    const opening = `--${boundary}\r\nContent-Disposition: form-data; name="${escape(name)}"`;
    const fileHeaders = `; filename="${escape(value)}"\r\nContent-Type: application/octet-stream`;
    yield encoder.encode(file ? `${opening}${fileHeaders}\r\n\r\n` : `${opening}\r\n\r\n${value}`);
    if (file) yield* file.readable;
    yield encoder.encode("\r\n");
  }
  yield encoder.encode(`--${boundary}--\r\n`);
}
