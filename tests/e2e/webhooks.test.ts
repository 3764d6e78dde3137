import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHmac } from "node:crypto";
import { bearer, token } from "../support/accounts.ts";
import { sh, startServer } from "../support/webact.ts";

// The example of GitHub's "Validating webhook deliveries".
const SECRET = "It's a Secret to Everybody";
const BODY = "Hello, World!";
const DIGEST = "757107ea0eb2509fc211221cce984b8a37570b6d7586c22c46f4379c8b043e17";
const STANDARD_KEY = Buffer.from("a key for Standard Webhooks");

function standardHeaders(ageSeconds = 0) {
  const timestamp = String(Math.floor(Date.now() / 1000) - ageSeconds);
  const signature = createHmac("sha256", STANDARD_KEY).update(`msg_1.${timestamp}.${BODY}`).digest(
    "base64",
  );
  return {
    "webhook-id": "msg_1",
    "webhook-timestamp": timestamp,
    "webhook-signature": `v1,old v1,${signature}`,
  };
}

function startHooks() {
  const script = (secret) => sh('cat "$2" "$1"', `WebhookSecret: ${secret}`);
  return startServer({
    scripts: {
      plain: script("plain"),
      standard: script("standard"),
      unknown: script("absent"),
      none: sh(""),
    },
    config: {
      auth: { tokens: [token("ci", "operator")] },
      secrets: {
        plain: { file: "secret.txt" },
        standard: `whsec_${STANDARD_KEY.toString("base64")}`,
      },
    },
    prepare: ({ directory }) => directory.write("secret.txt", `${SECRET}\r\n`),
  });
}

Deno.test("GitHub, Gitea, GitLab and Standard Webhooks senders start their script", async () => {
  await using server = await startHooks();
  for (
    const [name, headers] of [
      ["plain", { "X-Hub-Signature-256": `sha256=${DIGEST}` }],
      ["plain", { "X-Gitea-Signature": DIGEST }],
      ["plain", { "X-Gitlab-Token": SECRET }],
      ["standard", standardHeaders()],
    ]
  ) {
    const { status, text } = await server.runsync(name, { body: BODY, headers });
    assert.equal(status, 200, text);
    assert.ok(text.startsWith(BODY) && !text.includes(SECRET));
    assert.equal((await server.call(`scripts/${name}`, { headers })).status, 401);
  }
  assert.equal((await server.get("runs/1", { headers: bearer("ci") })).user, "webhook");
});

Deno.test("a wrong, stale or misdirected proof runs nothing and reveals nothing", async () => {
  await using server = await startHooks();
  const github = { "X-Hub-Signature-256": `sha256=${DIGEST}` };
  for (
    const [name, headers, body = BODY] of [
      ["plain", {}],
      ["plain", github, `${BODY}\n`],
      ["plain", { "X-Hub-Signature-256": "sha256=" }],
      ["plain", { "X-Gitea-Signature": "0".repeat(64) }],
      ["plain", { "X-Gitlab-Token": "" }],
      ["standard", standardHeaders(400)],
      ["standard", { ...standardHeaders(), "webhook-id": "msg_2" }],
      ["standard", github],
      ["none", github],
      ["unknown", { "X-Gitlab-Token": "" }],
    ]
  ) {
    const { status, text } = await server.runsync(name, { body, headers });
    assert.equal(status, 401, JSON.stringify([name, headers]));
    assert.doesNotMatch(text, /[\da-f]{20}|Everybody/);
  }
  server.headers = bearer("ci");
  assert.equal((await server.runsync("unknown")).status, 403);
  assert.deepEqual([await server.runs(), server.leftovers()], [[], []]);
});
