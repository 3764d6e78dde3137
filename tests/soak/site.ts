import { bearer, token } from "../support/accounts.ts";
import { freePort, outputOf, ROOT, temporaryDirectory } from "../support/machine.ts";
import { until } from "../support/wait.ts";
import { startServer, WEBACT } from "../support/webact.ts";
import { secretOf, startBroker, startRelay, startWorker } from "../support/workers.ts";
import { FILES, WEB } from "./scripts.ts";
import { newSecret } from "./secrets.ts";

export const KEEP_RUNS = 300;
export const HOOK_SECRET = "what-the-sender-knows";

/** As in the packages. Left alone, the young generation swells and shrinks by tens of MB. */
const V8_FLAGS = "--v8-flags=--max-semi-space-size=4,--expose-gc";
const PROBED = WEBACT.toSpliced(
  -1,
  0,
  ...[V8_FLAGS, "--preload", `${ROOT}tests/soak/memory-probe.ts`],
);

/** A broker, a server, workers behind relays, and a receiver of notifications. Needs the right to mount. */
export async function startSite() {
  await using stack = new AsyncDisposableStack();
  const outside = stack.use(temporaryDirectory());

  async function mountDisk(name, size) {
    const disk = outside.at(name);
    Deno.mkdirSync(disk);
    await outputOf(["mount", "-t", "tmpfs", "-o", `size=${size}`, "tmpfs", disk]);
    stack.defer(() => outputOf(["umount", "--lazy", disk]));
    return { disk, places: { "data-dir": `${disk}/data`, "tmp-dir": `${disk}/tmp` } };
  }

  const receiver = { isDown: false, messages: [] };
  const { addr } = stack.use(
    Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
      const message = await request.json();
      if (!receiver.isDown) receiver.messages.push(message);
      return new Response(null, { status: receiver.isDown ? 503 : 204 });
    }),
  );

  const broker = stack.use(await startBroker());
  const rotateSecret = () => outside.write("secret", newSecret());
  const names = [...WEB, "far"];
  const { disk, places } = await mountDisk("server", "256m");
  const server = stack.use(
    await startServer({
      scripts: FILES,
      executable: PROBED,
      prepare: (server) => server.port = freePort(),
      config: {
        ...places,
        nats: { url: broker.url },
        workers: names.map((name) => (
          { name, secret: secretOf(name), labels: WEB.includes(name) ? ["web"] : [] }
        )),
        auth: {
          tokens: Object.entries({ root: "admin", ann: "viewer", bob: "operator", gus: "guest" })
            .map(([name, role]) => token(name, role)),
        },
        secrets: { db: { file: rotateSecret() }, hook: HOOK_SECRET },
        notify: {
          "channels": { ops: { kind: "json", url: `http://127.0.0.1:${addr.port}/` } },
          "on-error": ["ops"],
        },
        history: { "keep-runs": KEEP_RUNS, "keep-failures": KEEP_RUNS },
        "shutdown-grace": "1s",
      },
    }),
  );
  const start = server.start.bind(server);
  Object.assign(server, {
    disk,
    headers: bearer("root"),
    start: () => start({ executable: PROBED }),
  });

  const workers = {};
  for (const name of names) {
    const relay = stack.use(await startRelay(broker.port));
    const { disk, places } = await mountDisk(name, "32m");
    const config = {
      ...places,
      "env": { TEST_DIR: server.directory.path },
      "limits": { running: 4 },
      "shutdown-grace": "1s",
    };
    const worker = await startWorker(name, relay.url, config, (one) => one.command = PROBED);
    workers[name] = Object.assign(stack.use(worker), { relay, disk });
  }
  const allOnline = () =>
    until(async () => (await server.get("workers")).workers.every(({ online }) => online));
  await allOnline();

  const owned = stack.move();
  return {
    server,
    broker,
    workers,
    receiver,
    /** The processes that are Webact. */
    machines: { server, ...workers },
    rotateSecret,
    allOnline,
    [Symbol.asyncDispose]() {
      // The logs have been judged, and are too long for an assertion's message.
      for (const one of [server, ...Object.values(workers)]) one.log = "";
      return owned.disposeAsync();
    },
  };
}
