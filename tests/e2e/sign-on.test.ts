import assert from "node:assert/strict";
import { basic, bearer, token, user } from "../support/accounts.ts";
import { makeCertificates, temporaryDirectory, testWith } from "../support/machine.ts";
import { answerFor, deliver, newKey, signOnAs, startSignOn } from "../support/provider.ts";
import { until } from "../support/wait.ts";
import { sh, startServer, webact } from "../support/webact.ts";

const ACCOUNTS = {
  admin: { preferred_username: "first", groups: ["/ops"] },
  developer: {
    preferred_username: "second",
    groups: ["developers"],
    realm_access: { roles: ["ops"] },
  },
  namesake: { preferred_username: "local", groups: ["developers"] },
  mailed: { email: "Owner@example.test", email_verified: true },
  unverified: { email: "owner@example.test", email_verified: false, groups: ["team/ops", "<b>"] },
};
const ROLES = { admin: ["ops", "owner@example.test"], operator: ["developers"] };

async function start(options) {
  const signOn = await startSignOn({
    accounts: structuredClone(ACCOUNTS),
    oidc: { roles: ROLES },
    ...options,
  });
  await signOn.startProvider();
  return signOn;
}
const whoIs = ({ server }, headers) => server.get("session", { headers });

Deno.test("groups and verified addresses give the role, which a reload changes", async () => {
  await using signOn = await start();
  const roleOf = async (account) =>
    (await whoIs(signOn, (await signOnAs(signOn, account)).session)).role;
  assert.deepEqual([await roleOf("admin"), await roleOf("developer"), await roleOf("mailed")], [
    "admin",
    "operator",
    "admin",
  ]);
  const refused = await signOnAs(signOn, "unverified");
  assert.deepEqual([refused.status, refused.session], [403, undefined]);
  await until(() => /no group has a role.*team\/ops, <b>/.test(signOn.server.log));

  const { session, cookie } = await signOnAs(signOn, "developer");
  assert.match(cookie, /Max-Age=43200.*HttpOnly.*SameSite=Strict/);
  await signOn.server.restart();
  for (
    const [more, role] of [
      [{ roles: { viewer: ["*"] } }, "viewer"],
      [{ roles: { admin: ["ops"] } }, "none"],
      [{}, "operator"],
      [{ "client-id": "other" }, "none"],
      [{}, "none"],
    ]
  ) {
    await signOn.server.reload(signOn.configWith(more));
    assert.equal((await whoIs(signOn, session)).role, role, JSON.stringify(more));
  }
  await signOn.server.reload(
    signOn.configWith({
      "groups-claim": "realm_access.roles",
      "auth-method": "client_secret_post",
    }),
  );
  assert.equal(await roleOf("developer"), "admin");
});

Deno.test("a name from the provider passes for nobody else, and Access takes groups", async () => {
  const accounts = structuredClone(ACCOUNTS);
  await using signOn = await start({
    accounts,
    auth: {
      users: [user("local", "operator")],
      proxy: {
        "header": "X-User",
        "groups-header": "X-Groups",
        "trusted": ["127.0.0.1"],
        "role": "operator",
      },
    },
    scripts: {
      own: sh("", "Access: local, second"),
      team: sh('printf %s "$WEBACT_USER"', "Access: @developers"),
    },
  });
  const seenBy = async (headers) =>
    (await signOn.server.get("scripts", { headers })).map(({ script }) => script.name).join();
  const nameOf = async (account) =>
    (await signOn.server.runsync("team", { headers: (await signOnAs(signOn, account)).session }))
      .text;
  assert.equal(await seenBy((await signOnAs(signOn, "namesake")).session), "team");
  assert.equal(await seenBy(basic("local")), "own");
  assert.equal(await seenBy({ "X-User": "sso", "X-Groups": "staff, developers" }), "team");
  assert.equal(await seenBy({ "X-User": "@developers", "X-Groups": "staff" }), "");

  const name = await nameOf("developer");
  assert.match(name, /^second \(oidc:[\da-f]{8}\)$/);
  for (const shown of ["second", name]) {
    accounts.namesake.preferred_username = shown;
    assert.ok(!(await nameOf("namesake")).includes(name));
  }
});

Deno.test("a wrong state, nonce, audience, issuer or signature, and a replayed code, get no session", async () => {
  await using signOn = await start();
  const refuses = async (answer, cause) => {
    const { status, session, text } = await deliver(signOn, answer);
    assert.deepEqual([status, session], [400, undefined]);
    assert.match(text, cause);
  };
  for (
    const [forgery, cause] of [
      [{ nonce: "x" }, /nonce/],
      [{ aud: "other" }, /aud/],
      [{ iss: "http://localhost:1" }, /iss/],
      [{ exp: 1 }, /exp/],
      [{ key: newKey() }, /signature/],
    ]
  ) {
    signOn.forgery = forgery;
    await refuses(await answerFor(signOn, "admin"), cause);
  }
  signOn.forgery = {};
  const [answer, another] = [await answerFor(signOn, "admin"), await answerFor(signOn, "admin")];
  await refuses({ ...answer, headers: another.headers }, /began no such sign-in/);
  await refuses({ ...answer, path: answer.path.replace(/state=[^&]+/, "$&x") }, /state/);
  await refuses(
    { ...answer, path: answer.path.replace(/code=[^&]+/, "error=<i>denied") },
    /&lt;i&gt;denied/,
  );
  assert.ok((await deliver(signOn, answer)).session);
  await refuses(answer, /invalid_grant/);
});

Deno.test("sign-in returns only to this server's pages", async () => {
  await using signOn = await start({ subPath: "/tools" });
  for (
    const [asked, page] of [
      ["#/run/7?q=a", "/tools/app#/run/7?q=a"],
      ["/tools/app/doc", "/tools/app/doc"],
      ["//example.test/", "/tools/app"],
      ["https://example.test/#/list", "/tools/app#/list"],
      ["/tools/api/v1/scripts/x/runsync", "/tools/app"],
      ["#é\r\nX: y", "/tools/app#%C3%A9X:%20y"],
    ]
  ) {
    const { headers } = await signOnAs(signOn, "admin", `?return=${encodeURIComponent(asked)}`);
    assert.equal(headers.get("location"), page);
  }
});

testWith(
  ["openssl"],
  "while the provider is down or not trusted, only single sign-on fails, and says why",
  async () => {
    using directory = temporaryDirectory();
    const certificates = await makeCertificates(directory);
    await using signOn = await startSignOn({
      accounts: {},
      certificates,
      oidc: { roles: ROLES },
      auth: { tokens: [token("ci", "viewer")] },
    });
    const { server } = signOn;
    assert.match((await server.call("session/oidc")).text, /Cannot use the provider.*refused/is);
    assert.equal((await whoIs(signOn, bearer("ci"))).role, "viewer");
    await signOn.startProvider();
    assert.match((await server.call("session/oidc")).text, /certificate/);
    await server.reload(
      signOn.configWith({
        "ca-file": certificates.ca,
        "issuer": signOn.issuer.replace("localhost", "127.0.0.1"),
      }),
    );
    assert.match((await server.call("session/oidc")).text, /calls itself https:\/\/localhost/);
    await server.reload(signOn.configWith({ "ca-file": certificates.ca }));
    assert.equal((await server.call("session/oidc")).status, 302);
  },
);

Deno.test("an http: issuer off loopback, and roles for nobody, are config errors", async () => {
  await using server = await startServer();
  for (
    const [oidc, message] of [[{ issuer: "http://sso.example.test" }, /issuer must be an https/], [{
      roles: { admins: ["ops"] },
    }, /names nobody/]]
  ) {
    server.configure({
      auth: {
        oidc: { "issuer": "https://sso.example.test", "client-id": "a", "roles": ROLES, ...oidc },
      },
    });
    const { code, stdout } = await webact(["check", server.configPath]);
    assert.deepEqual([code, message.test(stdout)], [1, true], stdout);
  }
});
