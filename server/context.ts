import type { OpenAPIHono } from "@hono/zod-openapi";
import type { Context } from "hono";
import type { Actor } from "../engine/action.ts";
import type { Caller } from "./access/caller.ts";
import type { Sender } from "./access/senders.ts";

/** The other end of a request, seen through a trusted proxy if there is one. */
export interface Peer {
  address: string;
  /** `host` or `host:port`, as the client wrote it. */
  host: string;
  secure: boolean;
  viaTrustedProxy: boolean;
}

/** Is shown the raw body as it arrives. `finish` throws unless the signature holds. */
export interface WebhookCheck {
  update(bytes: Uint8Array): void;
  finish(): void;
  /** Set by `finish` where the signature is of a form's payload, and not of the body. */
  isOfPayload?: boolean;
}

export interface Env {
  Bindings: { remoteAddr: Deno.NetAddr };
  /** Read with `c.get`, since `c.var` copies them all each time. */
  Variables: {
    peer: Peer;
    caller: Caller;
    /** On a request to run: it is from an operator, or from a guest whom the script names. */
    runsAsOperator?: boolean;
    /** Set when the right to run rests on a signature over a body that is still to be read. */
    webhook?: WebhookCheck;
    /** Set when a request to run is a webhook's, or may be meant as one, and is still to be listed. */
    delivery?: { script: string; sender: Sender | undefined; proven: boolean; event?: string };
  };
}

export type App = OpenAPIHono<Env>;
export type RequestContext = Context<Env>;

/** The caller, as the audit log names them. */
export function actorOf(c: RequestContext): Actor {
  return { user: c.get("caller").name, address: c.get("peer").address };
}
