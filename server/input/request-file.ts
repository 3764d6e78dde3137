import { Buffer } from "node:buffer";
import type { Authenticator } from "../access/authenticator.ts";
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

/** The JSON of a script's first argument. It holds none of our own credentials or secrets. */
export function requestFile(
  c: RequestContext,
  parts: PartRecord[],
  authenticator: Authenticator,
): Uint8Array {
  const url = new URL(c.req.url);
  const params = new Map<string, string[]>();
  for (const [name, value] of url.searchParams) {
    params.set(name, params.get(name) ?? []).get(name)?.push(value);
  }
  const secrets = [...authenticator.settings.secrets.values()];
  const headers = [...c.req.raw.headers].flatMap(([name, sent]) => {
    const value = name === "cookie" ? withoutSessions(sent) : sent;
    const withheld = (name === "cookie" && value === "") || secrets.includes(value) ||
      (name === "authorization" && authenticator.isOurs(value)) ||
      (name === "x-gitlab-token" && c.var.webhook);
    // Deno loses the case that the client wrote, so both usual spellings are there.
    const titleCase = name.replace(/(?<=^|-)[a-z]/g, (letter) => letter.toUpperCase());
    return withheld ? [] : [[name, value], [titleCase, value]];
  });
  return Buffer.from(JSON.stringify({
    uri: url.pathname + url.search,
    method: c.req.method,
    headers: Object.fromEntries(headers),
    params: Object.fromEntries(params),
    remoteAddr: c.var.peer.address,
    remoteHost: c.var.peer.address,
    remotePort: c.env.remoteAddr.port,
    parts,
  }));
}
