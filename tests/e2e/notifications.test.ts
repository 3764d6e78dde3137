import assert from "node:assert/strict";
import { freePort, makeCertificates, temporaryDirectory, testWith } from "../support/machine.ts";
import { startDns, startSmtp } from "../support/mail.ts";
import { until } from "../support/wait.ts";
import { HANG, sh, startServer, webact } from "../support/webact.ts";

const TO_OPS = "NotifyErrorMail: ops@example.test";
const FAILING = sh("echo some out; echo some err >&2; exit 3", "Schedule: *:*:*", TO_OPS);
const relay = ({ port }, more) => ({ smtp: { host: "127.0.0.1", port, ...more } });

function settled(server, id) {
  return until(async () => {
    const { notifications } = await server.get(`runs/${id}`);
    return notifications.length > 0 && notifications.every(({ state }) => state !== "pending") &&
      notifications;
  });
}

function testMail(config, address = "ops@example.test") {
  const directory = temporaryDirectory();
  return webact([
    "test-mail",
    "--config",
    directory.write("c.json", JSON.stringify(config)),
    address,
  ])
    .finally(directory[Symbol.dispose]);
}

for (const [mode, secure] of [["plain", false], ["start-tls", true], ["use-ssl", true]]) {
  testWith(["openssl"], `a scheduled failure's mail arrives: ${mode}`, async () => {
    using directory = temporaryDirectory();
    const certificates = secure && await makeCertificates(directory);
    await using smtp = await startSmtp({
      certificates,
      secure: mode === "use-ssl",
      password: "pw",
    });
    const tls = secure ? { [mode]: true, "ca-file": certificates.ca } : {};
    await using server = await startServer({
      scripts: { backup: FAILING },
      config: {
        "app-name": "Home Lab",
        ...relay(smtp, { user: "me", password: "pw", sender: "w@example.test", ...tls }),
      },
    });
    const mail = await until(() => smtp.mails[0]);
    assert.partialDeepStrictEqual(mail, {
      subject: "[Home Lab] Run backup: FAILED",
      recipients: ["ops@example.test"],
      from: { text: "w@example.test" },
      secure,
      user: "me",
    });
    assert.match(mail.text, /exit code 3.*--- stdout ---\nsome out\n\n--- stderr ---\nsome err/s);
    assert.equal(
      mail.headerLines.find(({ key }) => key === "list-id").line,
      "List-ID: Home Lab <home-lab.localhost>",
    );
    assert.deepEqual(await settled(server, "1"), [{
      kind: "mail",
      to: "ops@example.test",
      state: "sent",
      attempts: 1,
      error: null,
    }]);
  });
}

testWith(["openssl"], "test-mail says what went wrong, and sends nothing unprotected", async () => {
  using directory = temporaryDirectory();
  const certificates = await makeCertificates(directory);
  await using plain = await startSmtp({ password: "pw" });
  await using refusing = await startSmtp({ refuse: () => 550 });
  await using untrusted = await startSmtp({ certificates });
  await using misnamed = await startSmtp({
    certificates,
    secure: true,
    cert: Deno.readTextFileSync(certificates.ca),
    key: directory.read("ca.key"),
  });
  for (
    const [config, cause] of [
      [relay({ port: freePort() }), /Cannot talk to 127.0.0.1:\d+: .*ECONNREFUSED/],
      [relay(plain, { user: "me", password: "wrong" }), /refused smtp.user and smtp.password/],
      [relay(plain, { "start-tls": true, user: "me", password: "pw" }), /failed STARTTLS/],
      [relay(refusing), /did not take the mail.*550 Not here/],
      [relay(untrusted, { "start-tls": true }), /not trusted.*smtp.ca-file/],
      [relay(misnamed, { "use-ssl": true, "ca-file": certificates.ca }), /not trusted/],
    ]
  ) {
    const { code, stderr } = await testMail(config);
    assert.equal(code, 1, String(cause));
    assert.match(stderr, cause);
  }
  assert.deepEqual([plain, refusing, untrusted, misnamed].flatMap(({ mails }) => mails), []);
  assert.match((await testMail(relay(untrusted))).stdout, /accepted the mail for ops@example.test/);
});

Deno.test({
  name: "without smtp.host, mail goes to the domain's MX hosts by preference",
  // Only Linux answers on all of 127.0.0.0/8.
  ignore: Deno.build.os !== "linux",
  async fn() {
    await using second = await startSmtp({ host: "127.0.0.2", port: freePort() });
    await using last = await startSmtp({ host: "127.0.0.3", port: second.port });
    await using dns = await startDns({
      "example.test": { mx: [[30, "last.test"], [10, "down.test"], [20, "second.test"]] },
      "down.test": { a: "127.0.0.4" },
      "second.test": { a: "127.0.0.2" },
      "last.test": { a: "127.0.0.3" },
      "null.test": { mx: [[0, "."]], a: "127.0.0.3" },
      "flaky.test": "SERVFAIL",
    });
    const others = "NotifyMail: a@last.test, b@null.test, c@absent.test, d@flaky.test";
    await using server = await startServer({
      scripts: { backup: sh("exit 1", "Schedule: *:*:*", TO_OPS), others: sh("", others) },
      config: { smtp: { "port": second.port, "dns-server": dns.address } },
    });
    const id = await server.run("others");
    const notifications = await until(async () => {
      const { notifications } = await server.get(`runs/${id}`);
      return notifications.filter(({ attempts }) => attempts > 0).length === 4 && notifications;
    });
    assert.deepEqual(notifications.map(({ state }) => state), [
      "sent",
      "failed",
      "pending",
      "pending",
    ]);
    assert.match(notifications[1].error, /null MX/);
    assert.deepEqual((await until(() => second.mails[0])).recipients, ["ops@example.test"]);
    assert.deepEqual(last.mails.map((mail) => mail.recipients), [["a@last.test"]]);
  },
});

Deno.test("mail arrives after both the mail server and Webact were down", async () => {
  const port = freePort();
  await using server = await startServer({ scripts: { backup: FAILING }, config: relay({ port }) });
  await until(async () => (await server.get("runs/1")).notifications[0].attempts > 0);
  assert.match(await server.get("/metrics"), /^webact_outbox_depth [1-9]/m);
  Deno.removeSync(server.directory.at("scripts/backup"));
  await server.stop("SIGKILL");
  await server.start();
  await using smtp = await startSmtp({ port });
  assert.equal((await settled(server, "1"))[0].state, "sent");
  assert.equal(smtp.mails[0].subject, "[Webact] Run backup: FAILED");
});

Deno.test("each person gets one mail, with long output cut and a long subject intact", async () => {
  const subject = "Größenprüfung der Sicherung 日本語 🎉 ".repeat(6).trim();
  await using smtp = await startSmtp();
  await using server = await startServer({
    scripts: {
      job: sh(
        `printf '\\033[31mfirst\\033[0m\\n'; seq 300000; echo last; exit 1`,
        'NotifyMail: "Ops, Night" <ops@example.test>, dev@example.test',
        "NotifyErrorMail: OPS@example.test",
        `NotifySubject: ${subject}`,
      ),
      quiet: sh("", TO_OPS),
      fine: sh("echo just this", "NotifyMail: fine@example.test"),
    },
    config: { ...relay(smtp), "base-url": "https://example.test/" },
  });
  await settled(server, await server.run("job"));
  assert.deepEqual(smtp.mails.flatMap((mail) => mail.recipients).sort(), [
    "dev@example.test",
    "ops@example.test",
  ]);
  const [mail] = smtp.mails;
  assert.equal(mail.subject, `${subject}: FAILED`);
  assert.match(
    mail.text,
    /\nfirst\n1\n2\n.*output cut.*\n300000\nlast\n.*https:\/\/example.test\/app#\/run\/1/s,
  );
  assert.ok(new Blob([mail.text]).size <= 256 * 1024);

  assert.deepEqual((await server.finished(await server.run("quiet"))).notifications, []);
  await settled(server, await server.run("fine"));
  assert.equal(smtp.mails[2].subject, "[Webact] Run fine");
  assert.match(smtp.mails[2].text, /^just this\n/);
});

Deno.test("a timeout, a crash and the last of several attempts each notify once", async () => {
  await using smtp = await startSmtp();
  await using server = await startServer({
    scripts: {
      slow: sh(HANG, "Timeout: 100ms", TO_OPS),
      retried: sh("exit 1", "Retry: 2", "RetryDelay: 10ms", TO_OPS),
      crashed: sh(`echo so far; ${HANG}`, TO_OPS),
    },
    config: relay(smtp),
  });
  await settled(server, await server.run("slow"));
  await server.run("retried");
  await settled(server, "4");
  await server.printed(await server.run("crashed"), /so far/);
  await server.restart("SIGKILL");
  await settled(server, "5");
  assert.deepEqual(
    smtp.mails.map(({ text }) => /^\w+ (timed out|failed|interrupted)/.exec(text)[0]),
    [
      "slow timed out",
      "retried failed",
      "crashed interrupted",
    ],
  );
});

Deno.test("URLs get JSON, are retried on temporary failure, and stay secret", async () => {
  const posts = [];
  await using hook = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    async (request) => {
      const path = new URL(request.url).pathname;
      const isFirst = !posts.some((post) => post.path === path);
      posts.push({ path, body: await request.json() });
      return new Response(null, { status: path.includes("gone") ? 404 : isFirst ? 503 : 204 });
    },
  );
  const base = `http://127.0.0.1:${hook.addr.port}/t0ps3cret`;
  await using server = await startServer({
    scripts: {
      "<job>": sh("echo tail; exit 1", `NotifyErrorUrl: ${base}/busy`, `NotifyUrl: ${base}/gone`),
    },
  });
  const notifications = await settled(server, await server.run("<job>"));
  assert.deepEqual(notifications.map(({ state, attempts }) => [state, attempts]), [["failed", 1], [
    "sent",
    2,
  ]]);
  const { body } = posts.at(-1);
  assert.partialDeepStrictEqual(body, {
    run: { id: "1", state: "failed", returnCode: 1 },
    stdout: "tail\n",
  });
  assert.match(body.text, /^\[Webact\] &lt;job&gt; failed \(exit code 1, [^\n]+\)$/);
  assert.doesNotMatch(
    server.log + (await server.call("scripts")).text + (await server.call("runs")).text,
    /t0ps3cret/,
  );
});

Deno.test("SIGHUP takes new mail settings, also for mail that is waiting, and new secrets", async () => {
  await using smtp = await startSmtp();
  await using server = await startServer({
    scripts: { job: sh("exit 1", TO_OPS, "WebhookSecret: hook") },
    config: { ...relay({ port: freePort() }), secrets: { hook: "old" } },
  });
  const statusWith = async (token) =>
    (await server.runsync("job", { headers: { "X-Gitlab-Token": token } })).status;
  assert.equal(await statusWith("old"), 500);
  await server.reload({ ...relay(smtp), secrets: { hook: "new" } });
  assert.equal((await settled(server, "1"))[0].state, "sent");
  assert.deepEqual([await statusWith("old"), await statusWith("new")], [401, 500]);
});

Deno.test("a URL's password arrives as it was meant, with or without escapes", async () => {
  const received = [];
  await using target = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const credentials = Uint8Array.fromBase64(request.headers.get("authorization").slice(6));
    received.push(new TextDecoder().decode(credentials));
    return new Response();
  });
  const lines = ["50%off", "100%face", "a%40b%", "ü%"].map((password) =>
    `NotifyUrl: http://me:${password}@127.0.0.1:${target.addr.port}/`
  );
  await using server = await startServer({ scripts: { job: sh("", ...lines) } });
  await settled(server, await server.run("job"));
  assert.deepEqual(received.sort(), ["me:100%face", "me:50%off", "me:a@b%", "me:ü%"]);
});
