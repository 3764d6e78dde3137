import type { OpenAPIHono } from "@hono/zod-openapi";
import type { Context } from "hono";
import type { Caller } from "./access/caller.ts";
import type { Peer } from "./access/peer.ts";
import type { WebhookCheck } from "./access/webhook.ts";

export interface Env {
  Bindings: { remoteAddr: Deno.NetAddr };
  Variables: {
    peer: Peer;
    caller: Caller;
    /** Set when the right to run rests on a signature over a body that is still to be read. */
    webhook?: WebhookCheck;
  };
}

export type App = OpenAPIHono<Env>;
export type RequestContext = Context<Env>;
