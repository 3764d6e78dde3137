import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { bearer, token } from "../support/accounts.ts";
import { gate, json, sh, startServer } from "../support/webact.ts";

const KEYS = [
  "WebhookSecret: deploy",
  "WebhookFilter: ref = refs/heads/main",
  "WebhookFilter: header.X-GitHub-Event ~ push|release",
  "WebhookFilter: deleted != true",
  "Param: commit=Line required from=head_commit.id pattern=[0-9a-f]+",
  "Param: first=Line from=commits.0.message",
  "Param: event=Line from=header.X-GitHub-Event",
];
const ECHO = 'echo "$WEBACT_PARAM_COMMIT|$WEBACT_PARAM_FIRST|$WEBACT_PARAM_EVENT"';
const PUSH = {
  ref: "refs/heads/main",
  deleted: false,
  head_commit: { id: "abc123" },
  commits: [{ message: "50% + é" }],
};

async function startDeploy(body = ECHO, ...keys) {
  const server = await startServer({
    scripts: { deploy: sh(body, ...KEYS, ...keys) },
    config: {
      auth: { tokens: [token("ci", "operator"), token("cd", "operator")] },
      secrets: { deploy: "s3cret" },
    },
  });
  server.headers = bearer("ci");
  return server;
}

async function deliver(
  server,
  payload,
  { event = "push", asForm, path = "runsync", headers } = {},
) {
  const text = JSON.stringify(payload);
  const body = asForm ? new URLSearchParams({ payload: text }).toString() : text;
  const response = await fetch(`${server.url}/api/v1/scripts/deploy/${path}`, {
    method: "POST",
    body,
    headers: {
      "Content-Type": asForm ? "application/x-www-form-urlencoded" : "application/json",
      "X-GitHub-Event": event,
      "X-Hub-Signature-256": `sha256=${createHmac("sha256", "s3cret").update(body).digest("hex")}`,
      ...headers,
    },
  });
  return `${response.status} ${await response.text()}`;
}

for (const asForm of [false, true]) {
  Deno.test(`a push to main deploys, and a ping, another branch and a repeat do not: ${asForm ? "form" : "JSON"}`, async () => {
    await using server = await startDeploy();
    const send = (payload, options) => deliver(server, payload, { asForm, ...options });
    const once = { headers: { "X-GitHub-Delivery": "72d3162e" } };
    assert.match(await send({ zen: "Be kind" }, { event: "ping" }), /^200 \{"skipped"/);
    assert.equal(await send(PUSH, once), "200 abc123|50% + é|push\n");
    assert.match(
      await send({ ...PUSH, ref: "refs/heads/main2" }),
      /^200 \{"skipped".*line 4.*main2/,
    );
    assert.match(
      await send({ ...PUSH, deleted: true, head_commit: null }),
      /^200 \{"skipped".*line 6/,
    );
    assert.match(await send(PUSH, { event: "pushy" }), /^200 \{"skipped".*line 5/);
    assert.match(await send({ ...PUSH, head_commit: { id: "; rm" } }), /^400 .*commit/);
    await server.restart();
    assert.equal(await send(PUSH, once), "200 abc123|50% + é|push\n");

    assert.equal((await server.runs()).length, 1);
    const { deliveries } = await server.get("scripts/deploy/deliveries");
    assert.deepEqual(
      deliveries.reverse().map(({ sender, event, outcome, run }) =>
        [sender, event, outcome, run].join(" ").trim()
      ),
      [
        "ping ping",
        "push run 1",
        "push filter",
        "push filter",
        "pushy filter",
        "push parameter",
        "push repeat 1",
      ].map((rest) => `GitHub ${rest}`),
    );
    assert.deepEqual(server.leftovers(), []);
  });
}

Deno.test("a sender cannot use the query for a from= value or a filter, and an operator gives it by name", async () => {
  await using server = await startDeploy();
  const path = "runsync?commit=bad&first=forged&ref=refs/heads/main";
  assert.equal(await deliver(server, { ...PUSH, commits: [] }, { path }), "200 abc123||push\n");
  assert.match(await deliver(server, { ref: PUSH.ref }, { path }), /^400 .*commit/);
  assert.match(
    await deliver(server, { ...PUSH, ref: undefined }, { path }),
    /skipped.*ref is absent/,
  );
  assert.equal((await server.runsync("deploy", { query: "?commit=fee" })).text, "fee||\n");
  assert.equal((await server.runsync("deploy", json({ commit: "fed" }))).text, "fed||\n");
});

Deno.test("a filtered delivery replaces nothing, and a doubtful filter stops the script", async () => {
  await using server = await startDeploy(gate(), "Concurrency: Replace");
  await deliver(server, PUSH, { path: "run" });
  assert.match(await deliver(server, { ...PUSH, ref: "x" }, { path: "run" }), /^200 \{"skipped"/);
  server.open();
  assert.equal((await server.finished("1")).state, "succeeded");
  for (
    const line of [
      "WebhookFilter: ref",
      "WebhookFilter: ref ~ (",
      "WebhookFilter: ref = a && b = c",
      "WebhookFiltr: ref = x",
      "WebhookFilter ref = x",
    ]
  ) {
    server.write("deploy", sh("true", "WebhookSecret: deploy", line));
    assert.match(await deliver(server, PUSH), /^4\d\d /, line);
  }
  assert.equal((await server.runs()).length, 1);
});

Deno.test("a repeated key gets its caller's first run, also while that runs, unless it failed", async () => {
  await using server = await startDeploy();
  server.write("pay", sh(`${gate()}; [ ! -e "$TEST_DIR/broken" ]`));
  const run = (key, who = "ci") =>
    server.run("pay", { headers: { "Idempotency-Key": key, ...bearer(who) } });
  assert.deepEqual(await Promise.all([run("a"), run("a"), run("a")]), ["1", "1", "1"]);
  assert.deepEqual([await run("a", "cd"), await run("b")], ["2", "3"]);
  server.open();
  await Promise.all(["1", "2", "3"].map((id) => server.finished(id)));
  server.open("broken");
  await server.finished(await run("c"));
  await server.restart("SIGKILL");
  assert.deepEqual([await run("a"), await run("c")], ["1", "5"]);
});

Deno.test("a wrong method gets 405 with Allow", async () => {
  await using server = await startDeploy();
  const { status, headers } = await server.call("scripts/deploy/run", { method: "PATCH" });
  assert.equal(status, 405);
  assert.match(headers.get("allow"), /POST/);
});
