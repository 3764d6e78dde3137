import { actions, ApiError, apiUrl, errorFrom, scriptPath, UNREACHABLE } from "../lib/api.ts";
import { type Field, takesFiles, textsOf } from "./field.ts";

interface Options {
  /** The workers to limit it to. */
  onlyOn?: string[];
  onProgress?(fraction: number): void;
  signal?: AbortSignal;
}

/** Starts a run and gives its id. XMLHttpRequest, because fetch reports no upload progress. */
export function startRun(
  script: string,
  fields: Field[],
  { onlyOn, onProgress, signal }: Options = {},
): Promise<string> {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", apiUrl(`${scriptPath(script)}/run`));
    if (onlyOn) request.setRequestHeader("X-Webact-Workers", onlyOn.join());
    request.upload.onprogress = ({ loaded, total }) => onProgress?.(total ? loaded / total : 0);
    request.onerror = () => reject(new ApiError(UNREACHABLE));
    request.onabort = () => reject(new ApiError("The upload was stopped; nothing ran."));
    request.onloadend = () => actions.set(actions.value + 1);
    request.onload = () =>
      request.status === 200
        ? resolve(JSON.parse(request.responseText).id)
        : reject(errorFrom(request.status, request.responseText));
    signal?.addEventListener("abort", () => request.abort());
    request.send(multipart(fields));
  });
}

/** FormData would turn each LF of a text into CRLF. A Blob refers to files without reading them. */
export function multipart(fields: Field[]): Blob {
  const boundary = `webact${crypto.getRandomValues(new Uint32Array(4)).join("")}`;
  const quoted = (text: string): string =>
    `"${text.replace(/["\r\n]/g, encodeURIComponent).replaceAll("\\", "\\\\")}"`;
  const parts = fields.flatMap((field): BlobPart[] => {
    const { param, files } = field;
    const opening = `--${boundary}\r\nContent-Disposition: form-data; name=${quoted(param.name)}`;
    if (!takesFiles(param)) return textsOf(field).map((text) => `${opening}\r\n\r\n${text}\r\n`);
    return files.flatMap((file) => [
      `${opening}; filename=${quoted(file.name)}\r\n`,
      `Content-Type: ${file.type || "application/octet-stream"}\r\n\r\n`,
      file,
      "\r\n",
    ]);
  });
  if (parts.length === 0) return new Blob();
  return new Blob([...parts, `--${boundary}--\r\n`], {
    type: `multipart/form-data; boundary=${boundary}`,
  });
}
