import { Failure } from "../../engine/base/errors.ts";
import { quote } from "../../engine/base/text.ts";
import type { RequestContext } from "../context.ts";
import type { ServerSettings } from "../settings.ts";
import type { Caller } from "./caller.ts";
import { isForwarded, isLoopback } from "./peer.ts";

const OWN_NAMES = [Deno.hostname(), `${Deno.hostname()}.local`].map((name) => name.toLowerCase());

/** Refuses a request that a page of another origin made a browser send. */
export function crossSiteRefusal(
  c: RequestContext,
  { baseUrl }: ServerSettings,
): Failure | undefined {
  const site = c.req.header("sec-fetch-site");
  // Over plain HTTP browsers send no Sec-Fetch-Site, and no Origin with a link or an image.
  const source = c.req.header("origin") ??
    (site === undefined ? c.req.header("referer") : undefined);
  const isOurs = (source: string): boolean => {
    const url = URL.parse(source);
    return url !== null &&
      (url.host === c.get("peer").host.toLowerCase() ||
        url.origin === URL.parse(baseUrl ?? "")?.origin);
  };
  const foreign = site === "same-origin"
    ? false
    : (site !== undefined && site !== "none") || (source !== undefined && !isOurs(source));
  if (foreign) {
    return new Failure(
      "forbidden",
      "Another site may not start scripts or change anything. If this is Webact's own page behind a proxy, set base-url",
    );
  }
  // A page can withhold the Referer too, and its request then looks like a typed address.
  if (site === undefined && source === undefined && isBrowser(c)) {
    return new Failure(
      "forbidden",
      "Over plain HTTP a browser does not say which site sent it. Use the dashboard or HTTPS, or give the script Access: public",
    );
  }
  const speculative = /prefetch|prerender/.test(
    c.req.header("sec-purpose") ?? c.req.header("purpose") ?? "",
  );
  return speculative ? new Failure("forbidden", "A browser's prefetch starts nothing") : undefined;
}

/**
 * DNS rebinding gives another site's page our address under its own name. It gains no
 * credentials that way, so the name matters where a request has rights without any.
 */
export function hostRefusal(
  c: RequestContext,
  caller: Caller,
  settings: ServerSettings,
): Failure | undefined {
  const name = c.get("peer").host.toLowerCase().replace(/:\d+$/, "").replace(/\.$/, "");
  if (isKnownHost(name, settings)) return undefined;
  const hasFreeRights = ["local", "anonymous", "proxy"].includes(caller.via) &&
    caller.role !== "none";
  const checked = settings.allowedHosts.length > 0 ||
    (hasFreeRights && (mayBeBrowser(c) || (isLoopback(settings.bindHost) && !isForwarded(c))));
  return checked
    ? new Failure(
      "forbidden",
      `This server does not answer to ${quote(name)}; add it to allowed-hosts, or set base-url`,
    )
    : undefined;
}

function isKnownHost(name: string, { allowedHosts, baseUrl, bindHost }: ServerSettings): boolean {
  // An address cannot be rebound, and browsers keep `localhost` to themselves (RFC 6761).
  if (/^(\d+(\.\d+){3}|\[[\da-f:.]+\]|([\w-]+\.)*localhost|)$/.test(name)) return true;
  const known = [...OWN_NAMES, bindHost.toLowerCase(), URL.parse(baseUrl ?? "")?.hostname];
  return [...allowedHosts, ...known].some((allowed) =>
    allowed === name || allowed === "*" ||
    (allowed?.startsWith("*.") && name.endsWith(allowed.slice(1)))
  );
}

export function claimsToBeBrowser(c: RequestContext): boolean {
  return c.req.header("user-agent")?.startsWith("Mozilla/") ?? false;
}

/** Tools that only borrow a browser's name, as PowerShell does, ask for no language. */
function isBrowser(c: RequestContext): boolean {
  return (c.req.header("accept-language") ?? "*") !== "*" &&
    claimsToBeBrowser(c);
}

/** A page can change User-Agent and Accept-Language, but cannot take the latter away. */
function mayBeBrowser(c: RequestContext): boolean {
  // Node's fetch sends this header alone, which no browser does.
  if (c.req.header("sec-fetch-mode") && !c.req.header("sec-fetch-site")) return false;
  return ["origin", "referer", "sec-fetch-site", "accept-language"].some((name) =>
    c.req.header(name) !== undefined
  ) ||
    claimsToBeBrowser(c);
}
