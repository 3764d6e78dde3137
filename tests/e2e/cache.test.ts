import assert from "node:assert/strict";
import { bearer, token } from "../support/accounts.ts";
import { until } from "../support/wait.ts";
import { gate, sh, startServer } from "../support/webact.ts";

const COUNTING = 'echo "$WEBACT_RUN_ID"';

async function start(body, ...keys) {
  const server = await startServer({
    scripts: { job: sh(body, ...keys) },
    config: {
      auth: { tokens: [token("ci", "operator"), token("cd", "operator")] },
      history: { "keep-runs": 5 },
    },
  });
  server.headers = bearer("ci");
  server.ask = async (init) => (await server.runsync("job", init)).text.trim();
  return server;
}

Deno.test("a GET is answered from the last success of the same caller, query and script", async () => {
  await using server = await start(COUNTING, "Cache: 1h", "Access: public");
  const { ask } = server;
  const anonymous = { Authorization: "" };
  const noCache = { "Cache-Control": "no-cache" };
  assert.deepEqual([
    await ask(),
    await ask(),
    await ask({ query: "?a=1" }),
    await ask({ headers: bearer("cd") }),
  ], ["1", "1", "2", "3"]);
  assert.deepEqual([
    await ask({ method: "POST" }),
    await ask(),
    await ask({ headers: noCache }),
    await ask(),
  ], ["4", "1", "5", "5"]);
  assert.deepEqual([
    await ask({ headers: anonymous }),
    await ask({ headers: { ...anonymous, ...noCache } }),
  ], ["6", "6"]);
  assert.equal(await ask({ headers: { ...anonymous, Cookie: "visitor=other" } }), "7");
  assert.match(await server.get("/metrics"), /webact_cache_hits_total\{script="job"\} 4/);

  // As rsync or a package manager leaves it: other code, of the same size and time.
  const { mtime } = Deno.statSync(server.directory.at("scripts/job"));
  Deno.utimeSync(
    server.write("job", sh("echo x$WEBACT_RUN_ID ", "Cache: 1h", "Access: public")),
    mtime,
    mtime,
  );
  assert.equal(await ask(), "x8");
});

Deno.test("simultaneous misses share a run, and neither a failure nor a pruned run is served again", async () => {
  await using server = await start(
    `${gate()}; ${COUNTING}; [ "$WEBACT_RUN_ID" != 1 ]`,
    "Cache: 1h",
    "Concurrency: Skip",
  );
  const answers = Promise.all([1, 2, 3, 4].map(() => server.runsync("job")));
  await until(async () => /hits_total\{script="job"\} 3/.test(await server.get("/metrics")));
  server.open();
  assert.deepEqual(
    (await answers).map(({ status, text }) => `${status} ${text}`),
    Array(4).fill("500 1\n"),
  );
  assert.deepEqual([await server.ask(), await server.ask()], ["2", "2"]);
  for (const _ of Array(6)) await server.ask({ method: "POST" });
  await until(async () => (await server.call("runs/2")).status === 404);
  assert.equal(await server.ask(), "9");
  await server.reload({ auth: { tokens: [token("ci", "viewer")] } });
  assert.equal((await server.runsync("job")).status, 403);
});

Deno.test("an answer has its Age, and an ETag that outlasts the run while the output is the same", async () => {
  await using server = await start("echo up", "Cache: 2s");
  const { headers } = await server.runsync("job");
  assert.equal(headers.get("age"), "0");
  const again = () =>
    server.runsync("job", {
      headers: { "If-None-Match": `"x", W/${headers.get("etag")}`, "Cache-Control": "max-age=0" },
    });
  const later = await until(async () => {
    const answer = await again();
    assert.deepEqual([answer.status, answer.text], [304, ""]);
    return answer.headers.get("x-webact-run-id") === "2" && answer;
  });
  assert.equal(later.headers.get("etag"), headers.get("etag"));
  server.write("job", sh("echo down", "Cache: 2s"));
  assert.equal((await again()).text, "down\n");
});
