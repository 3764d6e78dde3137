import assert from "node:assert/strict";
import { basic, bearer, PASSWORD, signIn, token, user } from "../support/accounts.ts";
import { borrowServer } from "../support/shared-server.ts";
import { collect, rawStatus } from "../support/streams.ts";
import { until } from "../support/wait.ts";
import { json, sh, startServer, webact } from "../support/webact.ts";

const roleOf = async (server, headers) => (await server.get("session", { headers })).role;

Deno.test("a script with Access does not exist for others", async () => {
  await using server = await startServer({
    scripts: { hidden: sh('echo "$WEBACT_USER"', "Access: ci, other"), shown: sh("") },
    config: {
      auth: {
        tokens: [token("ci", "operator"), token("outsider", "operator"), token("root", "admin")],
      },
    },
  });
  server.headers = bearer("outsider");
  await using events = collect(await server.fetch("events"));
  for (const name of ["ci", "root"]) {
    assert.equal((await server.runsync("hidden", { headers: bearer(name) })).text, `${name}\n`);
  }
  assert.equal((await server.get("runs/1", { headers: bearer("ci") })).user, "ci");
  await server.runsync("shown");

  for (
    const path of ["", "/runsync", "/output", "/output/stdout", "/running", "/content", "/history"]
  ) {
    const [hidden, missing] = [
      await server.call(`scripts/hidden${path}`),
      await server.call(`scripts/absent${path}`),
    ];
    assert.deepEqual([hidden.status, hidden.text], [404, missing.text.replace("absent", "hidden")]);
  }
  for (const path of ["runs/1", "runs/1/stdout", "runs/1/stdout?follow=true"]) {
    assert.equal((await server.call(path)).status, 404);
  }
  assert.equal((await server.call("runs/1/cancel", { method: "POST" })).status, 404);
  await until(() => events.text.includes("succeeded"));
  const listings = await Promise.all(
    ["scripts", "runs", "runs?script=hidden", "/metrics"].map((path) => server.call(path)),
  );
  assert.doesNotMatch(listings.map(({ text }) => text) + events.text, /hidden/);

  await server.get("scripts/hidden", { method: "DELETE", headers: bearer("root") });
  assert.equal((await server.call("runs/1/stdout")).status, 404);
});

Deno.test("Access: public lets anyone run that script, and nothing else", async () => {
  await using server = await startServer({
    scripts: { open: sh("echo hi", "Access: public"), typo: sh("", "Acess: ci") },
    config: { auth: { tokens: [token("ci", "operator")] } },
  });
  const foreign = { "Origin": "https://elsewhere.invalid", "Sec-Fetch-Site": "cross-site" };
  assert.equal((await server.runsync("open", { headers: foreign })).text, "hi\n");
  for (
    const path of [
      "scripts",
      "scripts/open",
      "scripts/open/content",
      "scripts/open/output/stdout",
      "runs/1",
    ]
  ) {
    assert.equal((await server.call(path)).status, 401, path);
  }
  assert.equal((await server.runsync("typo", { headers: bearer("ci") })).status, 404);
});

Deno.test("anonymous gives its role, but wrong credentials never fall back to it", async () => {
  await using server = await startServer({
    scripts: { job: sh("") },
    config: { auth: { anonymous: "viewer", users: [user("admin", "admin")] } },
  });
  assert.equal((await server.call("scripts")).status, 200);
  assert.equal((await server.runsync("job")).status, 401);
  assert.equal((await server.call("scripts", { headers: basic("admin", "wrong") })).status, 401);
});

Deno.test("without auth, only direct requests to loopback are served", async () => {
  await using server = await borrowServer({ scripts: { job: sh("") } });
  for (const name of ["X-Forwarded-For", "Forwarded", "X-Real-IP"]) {
    const { status, json } = await server.runsync("job", { headers: { [name]: "192.0.2.1" } });
    assert.equal(status, 403);
    assert.match(json.error.message, /forwarded by a proxy.*auth\.users/);
  }
  assert.deepEqual(await server.runs(), []);
  const { code, stderr } = await webact([server.configPath, "--host", "0.0.0.0"]);
  assert.equal(code, 1);
  assert.match(
    stderr,
    /^webact: --host: refusing to listen.*hash-password.*"anonymous": "admin".*\n$/,
  );
});

Deno.test("a proxy's headers count only from a trusted address", async () => {
  const proxy = (trusted) => ({
    auth: { anonymous: "operator", proxy: { header: "X-User", trusted, role: "admin" } },
  });
  await using server = await startServer({
    scripts: { job: sh('cat "$1"') },
    config: proxy(["192.0.2.0/24"]),
  });
  const headers = { "X-User": "sso", "X-Forwarded-For": "198.51.100.1, 203.0.113.9" };
  const seen = async () => [
    await roleOf(server, headers),
    JSON.parse((await server.runsync("job", { headers })).text).remoteAddr,
  ];
  assert.deepEqual(await seen(), ["operator", "127.0.0.1"]);
  await server.reload(proxy(["127.0.0.1"]));
  assert.deepEqual(await seen(), ["admin", "203.0.113.9"]);
});

Deno.test("a session survives a restart, and ends with sign-out, a new password or its lifetime", async () => {
  const users = [user("admin", "admin")];
  await using server = await startServer({ config: { auth: { users } } });
  const { headers } = await server.call("session", json({ name: "admin", password: PASSWORD }));
  assert.match(headers.get("set-cookie"), /; HttpOnly; SameSite=Strict$/);

  const [leaving, staying] = [await signIn(server, "admin"), await signIn(server, "admin")];
  await server.restart();
  await server.get("session", { method: "DELETE", headers: leaving });
  assert.deepEqual([await roleOf(server, leaving), await roleOf(server, staying)], [
    "none",
    "admin",
  ]);
  assert.ok(!(await server.everythingKept()).includes(staying.Cookie.split("=")[1]));

  await using events = collect(await server.fetch("events", { headers: staying }));
  const hash = (await webact(["hash-password"], { input: "another\r\n" })).stdout.trim();
  await server.reload({ auth: { users: [{ ...users[0], "password-hash": hash }] } });
  assert.deepEqual(
    [await roleOf(server, staying), await roleOf(server, basic("admin", "another"))],
    ["none", "admin"],
  );
  server.write("news", sh(""));
  await until(() => events.ended);
  assert.doesNotMatch(events.text, /news/);

  await server.reload({ auth: { users, "session-lifetime": "300ms" } });
  const brief = await signIn(server, "admin");
  await until(async () => await roleOf(server, brief) === "none");
});

Deno.test("sign-in attempts are limited, by form and by Basic auth together", async () => {
  await using server = await startServer({ config: { auth: { users: [user("admin", "admin")] } } });
  const statuses = [];
  for (let count = 0; count < 6; count++) {
    statuses.push(
      (await server.call("session", json({ name: "admin", password: `guess-${count}` }))).status,
    );
    statuses.push(
      (await server.call("scripts", { headers: basic("admin", `guess-${count}`) })).status,
    );
  }
  assert.deepEqual(statuses, [...Array(10).fill(401), 429, 429]);
  assert.equal((await server.call("scripts", { headers: basic("admin") })).status, 429);
  assert.doesNotMatch(server.log, /guess/);
});

Deno.test("another site can start nothing and change nothing, with no set-up too", async () => {
  await using server = await borrowServer({ scripts: { job: sh("") } });
  const foreign = [
    { "Sec-Fetch-Site": "cross-site" },
    { "Sec-Fetch-Site": "same-site" },
    { "Origin": "http://elsewhere.invalid" },
    { "Origin": "http://127.0.0.1:1" },
    { "Origin": "null" },
    { "Referer": "http://elsewhere.invalid/page" },
    { "Host": "rebound.invalid", "Sec-Fetch-Site": "same-origin" },
  ];
  for (const headers of foreign) {
    for (const line of ["GET ~/runsync", "POST ~/run", "PUT ~", "DELETE ~"]) {
      const status = await rawStatus(server, line.replace("~", "/api/v1/scripts/job"), headers);
      assert.equal(status, 403, `${line} ${JSON.stringify(headers)}`);
    }
  }
  assert.equal(
    await rawStatus(server, "GET /api/v1/scripts/job/content", { Host: "rebound.invalid" }),
    403,
  );
  assert.deepEqual([await server.runs(), server.directory.read("scripts/job")], [[], sh("")]);

  for (
    const headers of [{}, { "User-Agent": "Mozilla/5.0 PowerShell/7.4" }, {
      "Sec-Fetch-Site": "none",
    }, { Origin: "http://127.0.0.1" }]
  ) {
    assert.equal(await rawStatus(server, "GET /api/v1/scripts/job/runsync", headers), 200);
  }
});

Deno.test("allowed-hosts names the hosts that are served", async () => {
  await using server = await startServer({ config: { "allowed-hosts": ["*.home.invalid"] } });
  const statusFor = (Host) => rawStatus(server, "GET /api/v1/scripts", { Host });
  assert.deepEqual(
    [await statusFor("NAS.home.invalid:8011"), await statusFor("evilhome.invalid")],
    [200, 403],
  );
});

Deno.test("our credentials and secrets reach no script, log or history", async () => {
  await using server = await startServer({
    scripts: { job: sh('cat "$1"; env') },
    config: {
      auth: { users: [user("admin", "admin")], tokens: [token("ci", "operator")] },
      secrets: { hook: { env: "HOOK" } },
    },
    env: { HOOK: "hook-secret", WEBACT_SMTP_PASSWORD: "mail-secret" },
  });
  const { Cookie } = await signIn(server, "admin");
  let seen = "";
  for (const headers of [bearer("ci"), basic("admin"), { Cookie: `theirs=kept; ${Cookie}` }]) {
    seen += (await server.runsync("job", { headers })).text;
  }
  assert.match(seen, /theirs=kept/);
  await server.stop();
  const all = seen + await server.everythingKept();
  for (
    const secret of [
      "hook-secret",
      "mail-secret",
      "webact_ci",
      basic("admin").Authorization,
      Cookie.split("=")[1],
      "$scrypt$",
    ]
  ) {
    assert.ok(!all.includes(secret), secret);
  }
});
