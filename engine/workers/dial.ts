import { Buffer } from "node:buffer";
import { checkServerIdentity, type PeerCertificate } from "node:tls";
import {
  credsAuthenticator,
  errors,
  type NatsConnection,
  type NodeConnectionOptions,
} from "@nats-io/transport-node";
import { causeOf } from "../base/errors.ts";
import { httpClient } from "../base/network.ts";
import type { BrokerSettings } from "./settings.ts";
import { connect } from "./transport.ts";

export const TIMEOUT_MILLISECONDS = 5000;
const RECONNECT_MILLISECONDS = 500;
const WRONG_NAME = "ERR_TLS_CERT_ALTNAME_INVALID";
const NOT_TLS = /InvalidContentType|wrong version number/;
const HUNG_UP = "it greets but goes no further, as when it wants a client certificate " +
  "(nats.cert-file), or does not trust the one given";

/** Connects to whichever of the broker's nodes answers first. Throws with the cause for each. */
export async function dial(settings: BrokerSettings): Promise<NatsConnection> {
  // Loads the system's authorities, since a broker may ask for TLS whatever its URL.
  httpClient();
  const urls = settings.urls.map((url) => new URL(url));
  const tries = urls.map((url) => dialNode(url, urls, settings));
  const first = await Promise.any(tries).catch(({ errors }: AggregateError) => {
    throw new Error(
      urls.map(({ host }, index) => `${host}: ${describe(errors[index])}`).join("; "),
    );
  });
  for (const other of tries) {
    other.then((one) => one === first ? undefined : one.close()).catch(() => {});
  }
  if (urls.length > 1) first.setServers(urls.map(({ host }) => host));
  return first;
}

async function dialNode(url: URL, all: URL[], settings: BrokerSettings): Promise<NatsConnection> {
  const { ca, cert, key, handshakeFirst } = settings;
  const hosts = all.map(({ hostname }) => hostname.replace(/^\[|\]$/g, ""));
  let hasShakenHands = false;
  const tls = {
    ca,
    cert,
    key,
    handshakeFirst,
    // The client checks an address as `localhost`, and keeps these options when it changes nodes.
    checkServerIdentity(_: string, certificate: PeerCertificate): Error | undefined {
      hasShakenHands = true;
      const faults = hosts.map((host) => checkServerIdentity(host, certificate));
      return faults.includes(undefined) ? undefined : faults[all.indexOf(url)];
    },
  };
  const options: NodeConnectionOptions = {
    servers: url.host,
    ...credentialsFor(url, all, settings),
    timeout: TIMEOUT_MILLISECONDS,
    maxReconnectAttempts: -1,
    reconnectTimeWait: RECONNECT_MILLISECONDS,
    reconnectJitterTLS: 100,
    pingInterval: TIMEOUT_MILLISECONDS,
    noAsyncTraces: true,
  };
  // The client does not take TLS from a URL.
  let isTls = all.some(({ protocol }) => protocol === "tls:") || !!(ca || cert || handshakeFirst);
  for (;;) {
    try {
      return await connect({ ...options, tls: isTls ? tls : undefined });
    } catch (error) {
      const isTimeout = error instanceof errors.TimeoutError;
      // The client loses the cause of a hang-up, and waits on.
      const hasGreeted = tls.handshakeFirst && !handshakeFirst && NOT_TLS.test(causeOf(error));
      if ((isTimeout && hasShakenHands) || hasGreeted) throw new Error(HUNG_UP);
      // A broker that does not greet may be waiting for the handshake.
      if (isTimeout && !tls.handshakeFirst) tls.handshakeFirst = true;
      else if (isTls || (error as { code?: string }).code !== WRONG_NAME) throw error;
      isTls = true;
    }
  }
}

/** The client takes none from a URL. As with NATS's own tools, a name alone is a token. */
function credentialsFor(url: URL, all: URL[], settings: BrokerSettings): NodeConnectionOptions {
  const source = [url, ...all].find(({ username, password }) => username || password) ?? url;
  const [name, word] = [source.username, source.password].map(decoded);
  const pass = settings.password || word || undefined;
  const isToken = !settings.user && !pass;
  const { creds } = settings;
  return {
    user: isToken ? undefined : settings.user || name,
    pass,
    token: settings.token || (isToken && name) || undefined,
    authenticator: creds === undefined ? undefined : credsAuthenticator(Buffer.from(creds)),
  };
}

/** A `%` that begins no escape stands for itself. */
function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function describe(error: unknown): string {
  if (error instanceof errors.TimeoutError) return "it does not answer";
  const cause = causeOf(error) || String((error as { code?: string }).code);
  return NOT_TLS.test(cause)
    ? "it greets before the handshake; take out nats.handshake-first"
    : cause;
}
