import assert from "node:assert/strict";
import { jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { Seal } from "../../engine/workers/seal.ts";
import {
  makeCertificates,
  outputOf,
  ROOT,
  temporaryDirectory,
  testWith,
} from "../support/machine.ts";
import { sleep, until } from "../support/wait.ts";
import { gate, HANG, json, sh, startServer } from "../support/webact.ts";
import {
  firstConnection,
  secretOf,
  startBroker,
  startFleet,
  startWorker,
} from "../support/workers.ts";

const test = (name, body) => testWith(["nats-server", "openssl"], name, body);

/** Another client of the test's own broker, which keeps a copy of every message. */
async function bystander(broker) {
  const client = await connect({ servers: broker.url });
  const seen = [];
  client.subscribe(">", { callback: (_, { subject, data }) => seen.push({ subject, data }) });
  await client.flush();
  return { client, seen, [Symbol.asyncDispose]: () => client.close() };
}

test("another client of the broker reads nothing, and changes nothing by repeating what it saw", async () => {
  await using fleet = await startFleet({
    labels: { nas: [], pi: [] },
    scripts: {
      job: sh(
        `echo x >> "$TEST_DIR/starts"; echo "PRIVATE $WEBACT_PARAM_WORD"; ${
          gate("$WEBACT_RUN_ID")
        }`,
        "RunOn: nas",
        "Param: word=Line",
      ),
    },
  });
  const { server, broker, workers: { nas } } = fleet;
  await using other = await bystander(broker);
  server.open("1");
  await server.runsync("job", json({ word: "PRIVATE" }));
  await sleep(2200);
  await server.printed(await server.run("job"), /PRIVATE/);

  const copies = other.seen.filter(({ subject }) => subject.startsWith("webact."));
  assert.ok(copies.length > 5 && nas.relay.heard.includes("webact.calls.nas"));
  assert.doesNotMatch(nas.relay.heard, /PRIVATE|RunOn|secret-of/);
  for (const { data } of [...other.seen]) {
    for (const subject of ["calls.nas", "calls.pi", "orders.nas", "orders.pi"]) {
      other.client.publish(`webact.${subject}`, data, { reply: "_INBOX.other" });
    }
    await other.client.flush();
  }
  server.open("2");
  assert.deepEqual([(await server.finished("2")).state, await server.get("runs/2/stdout")], [
    "succeeded",
    "PRIVATE \n",
  ]);
  assert.equal(Deno.readTextFileSync(server.directory.at("starts")), "x\nx\n");

  const streams = (await jetstreamManager(other.client)).streams;
  assert.ok((await streams.info("webact-orders")).config.max_bytes > 0);
  await until(async () => (await streams.info("webact-orders")).state.messages === 0);
});

Deno.test("a sealed message opens only for its worker, its direction and its call", async () => {
  const sealOf = (name, secret = "secret", prefix = "webact") => new Seal({ name, secret }, prefix);
  const nas = sealOf("nas");
  const [call, otherCall] = [
    await nas.close("call", { head: 1 }),
    await nas.close("call", { head: 1 }),
  ];
  const answer = await nas.close(call, { head: 2 });
  assert.deepEqual([(await nas.open("call", call)).head, (await nas.open(call, answer)).head], [
    1,
    2,
  ]);
  const opened = await Promise.all([
    nas.open("order", call),
    nas.open(otherCall, answer),
    nas.open("call", answer),
    ...[sealOf("pi"), sealOf("nas", "other"), sealOf("nas", "secret", "other")].map((seal) =>
      seal.open("call", call)
    ),
    ...Array.from(call, (_, at) => nas.open("call", call.with(at, call[at] ^ 1))),
    ...Array.from(call, (_, at) => nas.open("call", call.subarray(0, at))),
  ]);
  assert.deepEqual(opened.filter(Boolean), []);

  // Large ones take another way.
  const large = await nas.close("call", { head: 3, bytes: new Uint8Array(20_000).fill(7) });
  assert.equal((await nas.open("call", large)).bytes.filter((byte) => byte === 7).length, 20_000);
  assert.equal(await nas.open("call", large.with(-1, large.at(-1) ^ 1)), undefined);
  assert.equal(await nas.open("order", large), undefined);
});

test("a wrong secret, a twin, a clone and another protocol are refused with the cause, and a removed worker is out", async () => {
  await using fleet = await startFleet({
    scripts: { hang: sh(`echo going; ${HANG}`, "RunOn: nas") },
  });
  const { server, broker, workers: { nas } } = fleet;
  await server.printed(await server.run("hang"), /going/);
  {
    await using wrong = await startWorker("nas", broker.url, {
      worker: { name: "nas", secret: secretOf("pi") },
    });
    await using twin = await startWorker("nas", broker.url);
    const copy = ({ directory }) =>
      outputOf(["cp", "-a", nas.directory.at("data"), directory.at("data")]);
    await using clone = await startWorker("nas", broker.url, {}, copy);
    await until(() =>
      /no worker of this name and secret/.test(wrong.log) &&
      /another worker named nas/.test(twin.log) &&
      [clone, server].every(({ log }) => /another worker named nas.*is a copy/.test(log))
    );
  }
  await using other = await bystander(broker);
  const seal = new Seal({ name: "nas", secret: secretOf("nas") }, "webact");
  const call = await seal.close("call", {
    head: { protocol: 99, version: "9.0.0", instance: "", boot: "", session: "", sequence: 1 },
  });
  const { head } = await seal.open(
    call,
    (await other.client.request("webact.calls.nas", call)).data,
  );
  assert.match(head.refusal, /Webact 9.0.0 \(protocol 99\).*upgrade/);
  assert.equal((await server.get("runs/1")).state, "running");

  await server.reload({ nats: { url: broker.url } });
  assert.match((await server.finished("1")).reason, /nas was removed/);
  await until(() =>
    /no worker of this name and secret/.test(nas.log) && /Run interrupted/.test(nas.log)
  );
  assert.match(
    (await server.finished(await server.run("hang"))).reason,
    /no worker with the name or label "nas"/,
  );
});

test("tls:// means TLS, with a private authority and a password", async () => {
  using directory = temporaryDirectory();
  const { ca, cert, key } = await makeCertificates(directory);
  await using plain = await startBroker();
  await using secure = await startBroker(
    "--tls",
    "--tlscert",
    cert,
    "--tlskey",
    key,
    "--user",
    "me",
    "--pass",
    "p@ss",
  );
  const url = (broker, user = "") => broker.url.replace("nats://", `tls://${user}`);
  await using server = await startServer({
    scripts: { job: sh("echo far", "RunOn: nas") },
    config: {
      nats: { "url": url(secure), "ca-file": ca, "user": "me", "password": "p@ss" },
      workers: [{ name: "nas", secret: secretOf("nas") }],
    },
  });
  for (
    const [address, nats, cause] of [
      [url(plain), {}, /tls/i],
      [url(secure, "me:p%40ss@"), {}, /certificate|issuer/i],
      [url(secure, "me:wrong@"), { "ca-file": ca }, /authorization/i],
    ]
  ) {
    await using refused = await startWorker("nas", address, { nats });
    assert.match(/Cannot connect.*/.exec(await firstConnection(refused))[0], cause);
  }
  await using _nas = await startWorker("nas", url(secure, "me:p%40ss@"), {
    nats: { "ca-file": ca },
  });
  assert.equal((await server.runsync("job")).text, "far\n");
});

test("the subjects that the manual lists are all that a worker needs", async () => {
  using directory = temporaryDirectory();
  const manual = Deno.readTextFileSync(`${ROOT}docs/workers.md`);
  const listed = (verb) =>
    new RegExp(`^\\| ${verb} .*`, "m").exec(manual)[0].match(/(?<=[ ]`)[^`]+/g);
  const permissions = { publish: listed("Publish"), subscribe: listed("Subscribe") };
  const users = [{ user: "server", password: "a" }, { user: "nas", password: "b", permissions }];
  await using broker = await startBroker(
    "-c",
    directory.write("nats.conf", JSON.stringify({ authorization: { users } })),
  );
  await using server = await startServer({
    scripts: { job: sh("echo far", "RunOn: nas") },
    config: {
      nats: { url: broker.url, ...users[0] },
      workers: [{ name: "nas", secret: secretOf("nas") }],
    },
  });
  await using _nas = await startWorker("nas", broker.url, { nats: { user: "nas", password: "b" } });
  await using client = await connect({ servers: broker.url, user: "server", pass: "a" });
  const { consumers } = await jetstreamManager(client);
  await until(async () => {
    assert.equal((await server.runsync("job")).text, "far\n");
    return (await consumers.info("webact-orders", "nas")).ack_floor.consumer_seq > 0;
  });
  assert.doesNotMatch(broker.log, /Violation/);
});
