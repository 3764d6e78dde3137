import assert from "node:assert/strict";
import { connect as connectSocket } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { HEARTBEAT_MILLISECONDS } from "../../engine/workers/protocol.ts";
import { Seal } from "../../engine/workers/seal.ts";
import { makeCertificates, temporaryDirectory, testWith } from "../support/machine.ts";
import { becomes, until } from "../support/wait.ts";
import { sh, startServer, WEBACT } from "../support/webact.ts";
import {
  firstConnection,
  secretOf,
  startBroker,
  startCluster,
  startWorker,
} from "../support/workers.ts";

const test = (name, body) => testWith(["nats-server", "openssl"], name, body);
const serverOn = (nats, names = ["nas"]) =>
  startServer({
    scripts: Object.fromEntries(
      names.map((name) => [name, sh('echo far; [ -z "$2" ] || cat "$2"', `RunOn: ${name}`)]),
    ),
    config: { nats, workers: names.map((name) => ({ name, secret: secretOf(name) })) },
  });
const works = async (server) => assert.equal((await server.runsync("nas")).text, "far\n");

test("a cluster has the orders on three nodes, and does without the one that leads", async () => {
  await using cluster = await startCluster();
  await using client = await connect({ servers: cluster.url });
  const { streams } = await until(() => jetstreamManager(client, { timeout: 1000 }));
  // As an earlier version made it.
  await until(() =>
    streams.add({
      name: "webact-orders",
      subjects: ["webact.orders.*"],
      retention: "workqueue",
      max_age: 3600e9,
      max_msgs_per_subject: 1000,
      max_bytes: 2 ** 24,
    })
  );
  await using server = await serverOn({ url: cluster.url });
  const { leader } = await until(async () => {
    const { cluster } = await streams.info("webact-orders");
    return cluster.replicas.length === 2 && cluster.leader && cluster;
  });
  const dead = cluster.nodes[leader.at(-1)];
  await dead.stop("SIGKILL");
  await using _nas = await startWorker("nas", [dead.url, ...cluster.url].join());
  await works(server);

  // Each run that waited for a heartbeat's answer would have a heartbeat of its own.
  const heartbeats = [];
  const seal = new Seal({ name: "nas", secret: secretOf("nas") }, "webact");
  await until(() => client.flush().then(() => true));
  client.subscribe("webact.calls.nas", {
    async callback(_, { data }) {
      if ((await seal.open("call", data)).head.kind === "heartbeat") heartbeats.push(data);
    },
  });
  await client.flush();
  const began = Date.now();
  for (let count = 0; count < 8; count++) await works(server);
  const due = Math.floor((Date.now() - began) / HEARTBEAT_MILLISECONDS);
  assert.ok(heartbeats.length - due < 7, `${heartbeats.length} heartbeats, ${due} of them due`);
});

test("a token, a client certificate, the system's authority and an early handshake all connect", async () => {
  using directory = temporaryDirectory();
  const { ca, cert, key } = await makeCertificates(directory);
  const tls = ["--tls", "--tlscert", cert, "--tlskey", key];
  await using mutual = await startBroker(...tls, "--tlsverify", "--tlscacert", ca, "--auth", "t@k");
  const own = { "ca-file": ca, "cert-file": cert, "key-file": key };
  await using server = await serverOn({ url: mutual.url, token: "t@k", ...own });
  const url = mutual.url.replace("//", "//t%40k@");
  await using nas = await startWorker("nas", url, { nats: own });
  const body = crypto.randomUUID().repeat(30_000);
  assert.ok((await server.runsync("nas", { body })).text === `far\n${body}`);

  // A busy machine can take longer than the two seconds that a broker gives a handshake.
  const patient = JSON.stringify({ tls: { cert_file: cert, key_file: key, timeout: 30 } });
  await using secure = await startBroker("-c", directory.write("patient", patient));
  await using plain = await startBroker(
    ...tls,
    "-c",
    directory.write("conf", "allow_non_tls: true"),
  );
  // Debian's nats-server is too old for handshake_first, which this does in front of it.
  const front = createTlsServer(
    { cert: directory.read("cert.pem"), key: directory.read("key.pem") },
    (near) => {
      const far = connectSocket(plain.port, "127.0.0.1");
      for (const [from, to] of [[near, far], [far, near]]) {
        from.on("error", () => {}).on("close", () => to.destroy()).pipe(to);
      }
    },
  );
  await new Promise((resolve) => front.listen(0, "127.0.0.1", resolve));
  using _front = { [Symbol.dispose]: () => front.close() };
  const trusting = (worker) => worker.command = ["/usr/bin/env", `SSL_CERT_FILE=${ca}`, ...WEBACT];
  const early = `127.0.0.1:${front.address().port}`;
  await Promise.all([
    [url, { "ca-file": ca }, /Cannot connect.*client certificate/],
    [secure.url, {}, /Connected to the broker/],
    [`nats://${early}`, {}, /Connected to the broker/],
    [`tls://${early}`, { "handshake-first": true }, /Connected to the broker/],
  ].map(async ([address, nats, said]) => {
    await using worker = await startWorker("nas", address, { nats }, trusting);
    assert.match(await firstConnection(worker), said);
  }));
  assert.doesNotMatch(server.log + nas.log, /t(@|%40)k/);
});

test("an admin's stream and limits are used, and a consumer's error is told once", async () => {
  using directory = temporaryDirectory();
  const limits = directory.write(
    "nats.conf",
    "max_payload: 20KB, jetstream { limits { max_request_batch: 2 } }",
  );
  await using broker = await startBroker("-c", limits);
  await using client = await connect({ servers: broker.url });
  const { streams, consumers } = await jetstreamManager(client);
  const made = await streams.add({ name: "OURS", subjects: ["webact.orders.>"], max_consumers: 1 });
  await using server = await serverOn({ url: broker.url }, ["nas", "pi"]);
  await using nas = await startWorker("nas", broker.url);
  await until(async () => {
    await works(server);
    return (await consumers.info("OURS", "nas")).ack_floor.consumer_seq > 2;
  });
  await using pi = await startWorker("pi", broker.url);
  const body = "x".repeat(100_000);
  assert.ok((await server.runsync("pi", { body })).text === `far\n${body}`);
  const complaints = ({ log }) => log.match(/Cannot use JetStream.*/g) ?? [];
  await becomes(() => complaints(pi).map((line) => /maximum consumers/.test(line)), [true]);
  assert.deepEqual([server, nas].flatMap(complaints), []);
  assert.deepEqual((await streams.info("OURS")).config, made.config);
});
