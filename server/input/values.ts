import { Buffer } from "node:buffer";
import { Failure } from "../../engine/errors.ts";
import type { GivenValue } from "../../engine/runs/params.ts";
import { decodeText } from "../../engine/text.ts";

/** Decodes to bytes: URLSearchParams would replace whatever is not UTF-8. */
export function urlEncodedValues(encoded: string): GivenValue[] {
  const decode = (text: string): Buffer =>
    Buffer.from(
      text.replaceAll("+", " ").replace(/%[\da-f]{2}/gi, (code) =>
        String.fromCharCode(parseInt(code.slice(1), 16))),
      "latin1",
    );
  return encoded.split("&").filter(Boolean).map((pair) => {
    const split = pair.includes("=") ? pair.indexOf("=") : pair.length;
    return {
      name: decode(pair.slice(0, split)).toString(),
      content: decode(pair.slice(split + 1)),
    };
  });
}

/** The members of a JSON object. Null is absent, and anything but a string is given as JSON. */
export function jsonValues(body: Uint8Array): GivenValue[] {
  let parsed: unknown;
  try {
    parsed = JSON.parse(decodeText(body), keepLongNumbers);
  } catch {
    // The parser's message would quote the body, which may hold a password.
    throw new Failure("bad-request", "The body is not valid JSON");
  }
  if (typeof parsed !== "object" || parsed === null || Array.isArray(parsed)) {
    throw new Failure("bad-request", "The JSON body must be an object of parameters");
  }
  return Object.entries(parsed).filter(([, value]) => value !== null).map(([name, value]) => ({
    name,
    content: Buffer.from(typeof value === "string" ? value : JSON.stringify(value)),
  }));
}

/** A 64-bit id would be rounded to some other id. */
function keepLongNumbers(_key: string, value: unknown, context?: { source?: string }): unknown {
  return typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER
    ? context?.source
    : value;
}
