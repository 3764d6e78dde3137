import { sleep } from "../engine/base/clock.ts";
import { causeOf } from "../engine/base/errors.ts";
import type { Log } from "../engine/base/log.ts";
import { withVariables } from "../engine/base/variables.ts";
import type { App } from "../server/context.ts";
import { basePathOf } from "../server/settings.ts";
import type { KeyPair } from "./certificate.ts";
import type { Config } from "./config/schema.ts";

export interface Listener {
  url: string;
  /** For new connections. Open requests go on, and the port is closed for a moment. */
  renew(pair: KeyPair): Promise<void>;
  /** Resolves when the open requests have been answered. */
  close(): Promise<void>;
}

const RETRY_MILLISECONDS = 500;
/** A millisecond apart. The port is free just after a shutdown has begun. */
const REOPEN_TRIES = 200;

/** Deno closes the port when it cannot accept a connection, for want of descriptors say. This opens it again. */
export function listen(app: App, config: Config, pair: KeyPair | undefined, log: Log): Listener {
  const { bind } = config;
  const serve = (port: number): Deno.HttpServer<Deno.NetAddr> =>
    // The variable would overrule `bind`, and with it the check that open access stays on loopback.
    withVariables({ DENO_SERVE_ADDRESS: undefined }, () =>
      Deno.serve(
        { hostname: bind.host, port, onListen() {}, ...pair },
        (request, info) => app.fetch(request, info),
      ));

  let server: Deno.HttpServer<Deno.NetAddr>;
  try {
    server = serve(bind.port);
  } catch (error) {
    const over = pair ? " with tls.cert-file and tls.key-file" : "";
    throw new Error(`Cannot listen on ${bind.host} port ${bind.port}${over}: ${causeOf(error)}`);
  }

  const { addr } = server;
  /** Grows with each shutdown, after which that server must not be opened again. */
  let generation = 0;
  let closing = false;
  let answered: Promise<unknown> = Promise.resolve();

  async function keepListening(isOpen: boolean): Promise<void> {
    const own = generation;
    for (let lastCause; own === generation; await sleep(RETRY_MILLISECONDS)) {
      try {
        if (!isOpen) server = serve(addr.port);
        return await server.finished;
      } catch (error) {
        const cause = causeOf(error);
        if (cause !== lastCause) {
          log.error("Cannot take connections, and will go on trying", { cause });
        }
        [isOpen, lastCause] = [false, cause];
      }
    }
  }
  void keepListening(true);

  function shutDown(): void {
    generation++;
    answered = Promise.all([answered, server.shutdown().catch(() => {})]);
  }

  return {
    url: urlOf(addr, config),
    async renew(renewed) {
      pair = renewed;
      shutDown();
      let isOpen = false;
      for (let tries = 0; !isOpen && tries < REOPEN_TRIES; tries++) {
        await sleep(1);
        if (closing) return;
        try {
          server = serve(addr.port);
          isOpen = true;
        } catch {
          // If it lasts, `keepListening` tells of it.
        }
      }
      void keepListening(isOpen);
    },
    async close() {
      closing = true;
      shutDown();
      await answered;
    },
  };
}

function urlOf({ hostname, port }: Deno.NetAddr, config: Config): string {
  const host = hostname.includes(":") ? `[${hostname}]` : hostname;
  const scheme = config.tls["cert-file"] ? "https" : "http";
  return `${scheme}://${host}:${port}${basePathOf({ baseUrl: config["base-url"] })}/`;
}
