import assert from "node:assert/strict";
import { createServer } from "node:net";
import { signIn, user } from "../support/accounts.ts";
import {
  freePort,
  makeCertificates,
  mayMount,
  temporaryDirectory,
  testWith,
  UNSHARE,
} from "../support/machine.ts";
import { startDns, startSmtp } from "../support/mail.ts";
import { until } from "../support/wait.ts";
import { BUNDLE, sh, startServer, webact } from "../support/webact.ts";

const MAILING = { job: sh("", "NotifyMail: ops@example.test") };

async function firstAttempts(server) {
  const id = await server.run("job");
  return await until(async () => {
    const { notifications } = await server.get(`runs/${id}`);
    return notifications.length > 0 && notifications.every(({ attempts }) => attempts > 0) &&
      notifications;
  });
}

testWith(
  ["openssl"],
  "SSL_CERT_FILE is trusted for URLs, mail and the client; loopback takes no proxy",
  async () => {
    using directory = temporaryDirectory();
    const certificates = await makeCertificates(directory);
    const [cert, key] = ["cert.pem", "key.pem"].map(directory.read);
    await using web = Deno.serve(
      { hostname: "127.0.0.1", port: 0, cert, key, onListen() {} },
      () => Response.json([]),
    );
    await using smtp = await startSmtp({ certificates });
    const url = `https://localhost:${web.addr.port}/`;
    const proxy = `http://127.0.0.1:${freePort()}`;
    const env = {
      SSL_CERT_FILE: certificates.ca,
      HTTP_PROXY: proxy,
      HTTPS_PROXY: proxy,
      NO_PROXY: "",
    };
    await using server = await startServer({
      scripts: {
        job: sh(
          'echo "$DENO_TLS_CA_STORE$NO_PROXY"',
          "NotifyMail: ops@example.test",
          `NotifyUrl: ${url}`,
        ),
      },
      config: { smtp: { "host": "localhost", "port": smtp.port, "start-tls": true } },
      env,
    });
    assert.deepEqual((await firstAttempts(server)).map(({ error }) => error), [null, null]);
    assert.equal((await webact(["list", "--url", url], { env })).code, 0);
    assert.match((await webact(["list", "--url", url])).stderr, /UnknownIssuer/);
    const unreadable = { ...env, SSL_CERT_FILE: directory.at("absent") };
    assert.equal(
      (await webact(["run", "job", "--url", server.url], { env: unreadable })).stdout,
      "\n",
    );
  },
);

Deno.test("a server's first mail and first URL, sent at once, both arrive", async () => {
  using directory = temporaryDirectory();
  // As in the self-unpacking file. Without the variable, the first request loads `node:tls`.
  const start = directory.write(
    "start.mjs",
    `Deno.env.delete("DENO_NO_UPDATE_CHECK"); await import("${BUNDLE.at(-1)}");`,
  );
  await using web = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => new Response(),
  );
  await using smtp = await startSmtp();
  await using server = await startServer({
    scripts: {
      job: sh("", "NotifyMail: ops@example.test", `NotifyUrl: http://127.0.0.1:${web.addr.port}/`),
    },
    config: { smtp: { host: "127.0.0.1", port: smtp.port } },
    executable: BUNDLE.with(-1, start),
  });
  assert.deepEqual((await firstAttempts(server)).map(({ error }) => error), [null, null]);
});

Deno.test("mail greets with a name, which smtp.helo sets", async () => {
  const names = [];
  await using smtp = await startSmtp({
    onMailFrom: (_from, session, done) => done(void names.push(session.hostNameAppearsAs)),
  });
  for (const more of [{ sender: "me@example.test" }, { helo: "nas.example.test" }]) {
    await using server = await startServer({
      scripts: MAILING,
      config: { smtp: { host: "127.0.0.1", port: smtp.port, ...more } },
    });
    await firstAttempts(server);
  }
  assert.match(names[0], /^[a-z\d-]+(\.[a-z\d-]+)+$/i);
  assert.equal(names[1], "nas.example.test");
});

Deno.test("a failed handshake that nobody asked for falls back to plain, but never with a password", async () => {
  const heard = [];
  const answers = {
    EHLO: "250-x\r\n250-AUTH PLAIN\r\n250 STARTTLS",
    STAR: "220 Go on",
    DATA: "354 Go on",
  };
  const smtp = createServer((socket) => {
    socket.on("error", () => {}).write("220 x\r\n");
    socket.on("data", (bytes) => {
      const word = bytes.toString("latin1", 0, 4);
      heard.push(word);
      if (bytes[0] === 0x16) socket.end("This is no TLS\r\n");
      else if (/^[A-Z]{4}$/.test(word) || /(^|\n)\.\r\n$/.test(String(bytes))) {
        socket.write(`${answers[word] ?? "250 OK"}\r\n`);
      }
    });
  });
  await new Promise((resolve) => smtp.listen(0, "127.0.0.1", resolve));
  using _smtp = { [Symbol.dispose]: () => smtp.close() };
  for (
    const [more, state] of [[{}, "sent"], [{ user: "me", password: "pw" }, "pending"], [{
      "start-tls": true,
    }, "pending"]]
  ) {
    await using server = await startServer({
      scripts: MAILING,
      config: { smtp: { host: "127.0.0.1", port: smtp.address().port, ...more } },
    });
    assert.equal((await firstAttempts(server))[0].state, state);
  }
  assert.deepEqual(heard.filter((word) => ["AUTH", "DATA"].includes(word)), ["DATA"]);
});

Deno.test({
  name: `smtp.host is found in /etc/hosts${mayMount ? "" : " (skipped: no user namespaces)"}`,
  ignore: !mayMount,
  async fn() {
    using directory = temporaryDirectory();
    await using smtp = await startSmtp();
    const hosts = directory.write("hosts", "127.0.0.1 relay.test\n");
    await using server = await startServer({
      scripts: MAILING,
      config: { smtp: { host: "relay.test", port: smtp.port } },
      launcher: [...UNSHARE, "sh", "-c", 'mount --bind "$0" /etc/hosts && exec "$@"', hosts],
    });
    assert.equal((await firstAttempts(server))[0].state, "sent");
  },
});

Deno.test("a name server may take seconds to answer", async () => {
  await using smtp = await startSmtp();
  await using dns = await startDns({ "example.test": { a: "127.0.0.1" } }, 2500);
  await using server = await startServer({
    scripts: MAILING,
    config: { smtp: { "port": smtp.port, "dns-server": dns.address } },
  });
  assert.partialDeepStrictEqual(await firstAttempts(server), [{ state: "sent", attempts: 1 }]);
});

Deno.test("Retry-After holds all of a target's notifications, which then go in order", async () => {
  const requests = [];
  await using target = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    async (request) => {
      requests.push({ id: (await request.json()).run.id, at: Date.now() });
      return new Response(
        null,
        requests.length === 1 ? { status: 429, headers: { "Retry-After": "4" } } : {},
      );
    },
  );
  await using server = await startServer({
    scripts: { job: sh("", `NotifyUrl: http://127.0.0.1:${target.addr.port}/`) },
  });
  for (let count = 0; count < 4; count++) await server.runsync("job");
  await until(() => requests.length === 5);
  assert.equal(requests.map(({ id }) => id).join(), "1,1,2,3,4");
  assert.ok(requests[1].at - requests[0].at >= 3990);
});

Deno.test("two servers on one host keep their own sessions", async () => {
  const config = { auth: { users: [user("ann", "admin")] } };
  await using one = await startServer({ config });
  await using other = await startServer({ config });
  const cookies = [(await signIn(one, "ann")).Cookie, (await signIn(other, "ann")).Cookie];
  assert.notEqual(cookies[0].split("=")[0], cookies[1].split("=")[0]);
  const headers = { Cookie: cookies.join("; ") };
  const users = () =>
    Promise.all(
      [one, other].map(async (server) => (await server.get("session", { headers })).user),
    );
  assert.deepEqual(await users(), ["ann", "ann"]);
  const signOut = await one.call("session", { method: "DELETE", headers });
  assert.deepEqual(signOut.headers.getSetCookie().map((line) => line.split("=")[0]), [
    cookies[0].split("=")[0],
  ]);
  assert.deepEqual(await users(), [null, "ann"]);
});
