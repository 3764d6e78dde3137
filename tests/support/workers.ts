import assert from "node:assert/strict";
import { connect, createServer } from "node:net";
import { freePort, temporaryDirectory, which } from "./machine.ts";
import { until } from "./wait.ts";
import { startServer, WEBACT } from "./webact.ts";

export const secretOf = (name) => `the-long-secret-of-${name}`;

/** A process that can be killed and started again. */
export class Daemon {
  directory = temporaryDirectory();
  log = "";

  async launch([program, ...args], ready) {
    const from = this.log.length;
    const options = { args, cwd: this.directory.path, stdin: "null", stderr: "piped" };
    const process = this.process = new Deno.Command(program, options).spawn();
    let exited = false;
    this.exit = (async () => {
      for await (const text of process.stderr.pipeThrough(new TextDecoderStream())) {
        this.log += text;
      }
      exited = true;
      return (await process.status).code;
    })();
    await until(() => exited || ready.test(this.log.slice(from)));
    assert.ok(!exited, this.log);
    return this;
  }

  async stop(signal = "SIGTERM") {
    await Promise.try(() => this.process.kill(signal)).catch(() => {});
    return await this.exit;
  }

  async [Symbol.asyncDispose]() {
    using _directory = this.directory;
    const timer = setInterval(() => this.stop(), 350);
    await this.stop();
    clearInterval(timer);
    assert.doesNotMatch(this.log, /Unexpected error/);
  }
}

export function startBroker(...flags) {
  const broker = new Daemon();
  broker.port = freePort();
  broker.url = `nats://127.0.0.1:${broker.port}`;
  broker.store = broker.directory.at("store");
  broker.start = () =>
    broker.launch(
      [
        which("nats-server"),
        "-js",
        "-a",
        "127.0.0.1",
        "-p",
        String(broker.port),
        "-sd",
        broker.store,
        ...flags,
      ],
      /Server is ready/,
    );
  return broker.start();
}

/** Three nodes, once they have a leader for JetStream. */
export async function startCluster() {
  await using stack = new AsyncDisposableStack();
  const routes = [1, 2, 3].map(() => `nats://127.0.0.1:${freePort()}`);
  const nodes = [];
  for (const [index, route] of routes.entries()) {
    const flags = ["--cluster_name", "test", "--cluster", route, "--routes", routes.join()];
    nodes.push(stack.use(await startBroker("-n", `node${index}`, ...flags)));
  }
  await until(() => nodes.some(({ log }) => /metadata leader/.test(log)));
  const owned = stack.move();
  const url = nodes.map(({ url }) => url);
  return { nodes, url, [Symbol.asyncDispose]: () => owned.disposeAsync() };
}

/** `prepare` gets the worker before it starts. */
export async function startWorker(name, url, config = {}, prepare) {
  const worker = new Daemon();
  const { at } = worker.directory;
  const path = worker.directory.write(
    "worker.json",
    JSON.stringify({
      "worker": { name, secret: secretOf(name) },
      "data-dir": at("data"),
      "tmp-dir": at("tmp"),
      ...config,
      "nats": { url, ...config.nats },
    }),
  );
  worker.command = WEBACT;
  worker.start = () => worker.launch([...worker.command, "worker", path], /is the worker/);
  worker.leftovers =
    () => [...Deno.readDirSync(at("data/.webact/spool")), ...Deno.readDirSync(at("tmp"))];
  await prepare?.(worker);
  return worker.start();
}

/** The worker's first word on connecting. A try that a busy machine made too slow does not count. */
export function firstConnection(worker) {
  const outcome = /^(?!.*before secure TLS connection).*onnect.*\n/m;
  return until(() => outcome.exec(worker.log)?.[0]);
}

/** A TCP relay that hears everything, and can be cut. It drops a connection after each of `dropsAfter` bytes. */
export async function startRelay(port) {
  const sockets = new Set();
  const relay = { heard: "", isCut: false, dropsAfter: [Infinity] };
  const listener = createServer((near) => {
    if (relay.isCut) return near.destroy();
    const far = connect(port, "127.0.0.1");
    for (const [from, to] of [[near, far], [far, near]]) {
      sockets.add(from.setNoDelay());
      from.on("data", (bytes) => {
        relay.heard = (relay.heard + bytes.toString("latin1")).slice(-1e6);
        if ((relay.dropsAfter[0] -= bytes.length) > 0) return;
        relay.dropsAfter.shift();
        from.destroy();
      });
      from.on("error", () => {}).on("close", () => to.destroy()).pipe(to);
    }
  });
  await new Promise((resolve) => listener.listen(0, "127.0.0.1", resolve));
  return Object.assign(relay, {
    url: `nats://127.0.0.1:${listener.address().port}`,
    cut() {
      relay.isCut = true;
      for (const socket of sockets) socket.destroy();
    },
    mend: () => relay.isCut = false,
    [Symbol.asyncDispose]() {
      relay.cut();
      return new Promise((resolve) => listener.close(resolve));
    },
  });
}

/** A broker, a server, and workers with those labels, each behind a relay of its own. */
export async function startFleet(
  { scripts, labels = { nas: ["backup"] }, config, workerConfig, relayed = true },
) {
  await using stack = new AsyncDisposableStack();
  const broker = stack.use(await startBroker());
  const entries = Object.entries(labels).map(([name, labels]) => ({
    name,
    labels,
    secret: secretOf(name),
  }));
  const server = stack.use(
    await startServer({
      scripts,
      config: { nats: { url: broker.url }, workers: entries, ...config },
      prepare: (server) => server.port = freePort(),
    }),
  );
  const workers = {};
  for (const { name } of entries) {
    const relay = relayed ? stack.use(await startRelay(broker.port)) : broker;
    const env = { TEST_DIR: server.directory.path, PLACE: name };
    workers[name] = Object.assign(
      stack.use(await startWorker(name, relay.url, { env, ...workerConfig })),
      { relay },
    );
  }
  const online = async () =>
    (await server.get("workers")).workers.filter(({ online }) => online).map(({ name }) => name);
  await until(async () => (await online()).length === entries.length);
  const owned = stack.move();
  return { broker, server, workers, online, [Symbol.asyncDispose]: () => owned.disposeAsync() };
}
