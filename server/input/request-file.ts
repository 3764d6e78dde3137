import { Buffer } from "node:buffer";
import type { RunInput } from "../../engine/execution/input.ts";
import type { Authenticator } from "../access/authenticator.ts";
import { SECRET_HEADERS, TOKEN_PARAMETER } from "../access/senders.ts";
import { withoutSessions } from "../access/session-cookie.ts";
import type { RequestContext } from "../context.ts";

export interface PartRecord {
  name: string;
  filename: string | null;
  contentType: string;
  /** Of a multipart part that names one. */
  charset?: string;
  size: number;
  path: string;
}

/** As much of a request as a script may know: none of our own credentials or secrets. */
export interface ScriptsRequest {
  url: URL;
  /** By their names in lower case. */
  headers: Map<string, string>;
  parts: PartRecord[];
}

export function scriptsRequest(
  c: RequestContext,
  parts: PartRecord[],
  authenticator: Authenticator,
): ScriptsRequest {
  const url = new URL(c.req.url);
  const isToken = (pair: string): boolean => new URLSearchParams(pair).has(TOKEN_PARAMETER);
  if (url.search && isToken(url.search)) {
    url.search = url.search.slice(1).split("&").filter((pair) => !isToken(pair)).join("&");
  }

  const secrets = [...authenticator.settings.secrets.values()];
  const headers = new Map<string, string>();
  for (const [name, sent] of c.req.raw.headers) {
    const value = name === "cookie" ? withoutSessions(sent) : sent;
    const withheld = (name === "cookie" && value === "") || secrets.includes(value) ||
      (name === "authorization" && authenticator.isOurs(value)) ||
      (c.get("webhook") && SECRET_HEADERS.includes(name)) ||
      // A proxy may repeat the address in a header.
      value.includes(`${TOKEN_PARAMETER}=`);
    if (!withheld) headers.set(name, value);
  }
  return { url, headers, parts };
}

/** Makes the request the run's first argument, and its parts the others. */
export function addRequestFile(input: RunInput, c: RequestContext, request: ScriptsRequest): void {
  const { path } = input.writeFile("request", requestFile(c, request));
  input.args = [path, ...request.parts.map((part) => part.path)];
  input.variables.WEBACT_REQUEST_FILE = path;
}

function requestFile(
  c: RequestContext,
  { url, headers, parts }: ScriptsRequest,
): Uint8Array {
  const params = new Map<string, string[]>();
  for (const [name, value] of url.search ? url.searchParams : []) {
    params.set(name, params.get(name) ?? []).get(name)?.push(value);
  }
  // Deno loses the case that the client wrote, so both usual spellings are there.
  const spellings = [...headers].flatMap(([name, value]) => [
    [name, value],
    [name.replace(/(?<=^|-)[a-z]/g, (letter) => letter.toUpperCase()), value],
  ]);
  return Buffer.from(JSON.stringify({
    uri: url.pathname + url.search,
    method: c.req.method,
    headers: Object.fromEntries(spellings),
    params: Object.fromEntries(params),
    remoteAddr: c.get("peer").address,
    remoteHost: c.get("peer").address,
    remotePort: c.env.remoteAddr.port,
    parts,
  }));
}
