import assert from "node:assert/strict";
import { borrowServer } from "../support/shared-server.ts";
import { connect, rawStatus } from "../support/streams.ts";
import { until } from "../support/wait.ts";
import { form, sh, startServer } from "../support/webact.ts";

const RUN = "POST /api/v1/scripts/job/run";
const MULTIPART = "multipart/form-data; boundary=b";
const PART = '--b\r\nContent-Disposition: form-data; name="a"\r\n\r\n';

Deno.test("no name or id reaches outside its directory", async () => {
  await using server = await borrowServer();
  const { write, read, list } = server.directory;
  const outside = sh('touch "$TEST_DIR/ran"');
  write("outside", outside, 0o755);
  const before = list("");
  for (
    const name of [
      "../outside",
      "..%2Foutside",
      "%2e%2e%2foutside",
      "..",
      "%2E%2E",
      "a%00b",
      "a%0Ab",
      ".git",
      "x".repeat(300),
    ]
  ) {
    const base = `/api/v1/scripts/${name}`;
    for (
      const line of [
        `GET ${base}/content`,
        `GET ${base}/runsync`,
        `GET ${base}/history`,
        `PUT ${base}`,
        `DELETE ${base}`,
        `GET /api/v1/runs/${name}/stdout`,
        `GET /app/assets/${name}`,
      ]
    ) {
      assert.ok([400, 404].includes(await rawStatus(server, line)), line);
    }
  }
  assert.deepEqual([list(""), list("scripts"), read("outside")], [before, [], outside]);
});

Deno.test("a body past a limit is refused before its end, and leaves nothing", async () => {
  await using server = await startServer({
    scripts: { job: sh("") },
    config: { limits: { body: "100KiB", parts: 3, script: 1000 } },
  });
  assert.equal(await rawStatus(server, RUN, { "Content-Length": 1e12 }), 413);
  for (const line of [RUN, "PUT /api/v1/scripts/job"]) {
    await using connection = await connect(server);
    await connection.send(
      `${line} HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n`,
    );
    for (let count = 0; count < (line === RUN ? 26 : 1); count++) {
      await connection.send(`1000\r\n${"x".repeat(4096)}\r\n`);
    }
    assert.equal(await connection.status(), 413);
  }
  const tooMany = await server.runsync("job", form(...Array(4).fill(["a", "b"])));
  assert.deepEqual([tooMany.status, tooMany.json.error.message], [
    413,
    "The request has more than 3 parts (limits.parts)",
  ]);
  assert.equal((await server.call("scripts/job", form(["script", "x".repeat(1001)]))).status, 413);
  assert.deepEqual([await server.runs(), server.leftovers()], [[], []]);
  assert.equal(server.directory.read("scripts/job"), sh(""));

  assert.equal((await server.runsync("job", form(...Array(3).fill(["a", "b"])))).status, 200);
  assert.equal((await server.runsync("job", { body: "x".repeat(102_400) })).status, 200);
});

Deno.test("a broken multipart body runs nothing and leaves no file", async () => {
  await using server = await borrowServer({ scripts: { job: sh("") } });
  for (
    const [type, body] of [
      [MULTIPART, `${PART}cut short`],
      [MULTIPART, `${PART}${"x".repeat(300_000)}`],
      [MULTIPART, `${PART}whole\r\n--b\r\nContent-Dispo`],
      [MULTIPART, "no boundary in sight"],
      ["multipart/form-data", `${PART}x\r\n--b--\r\n`],
    ]
  ) {
    const { status, json } = await server.runsync("job", {
      body,
      headers: { "Content-Type": type },
    });
    assert.equal(status, 400, body.slice(0, 80));
    assert.match(json.error.message, /multipart body is malformed/);
  }
  assert.deepEqual([await server.runs(), server.leftovers()], [[], []]);
});

Deno.test("an abandoned upload runs nothing, saves nothing and leaves no file", async () => {
  await using server = await borrowServer({ scripts: { job: sh("") } });
  const begin = async (line, type, framing) => {
    const connection = await connect(server);
    await connection.send(
      `${line} HTTP/1.1\r\nHost: localhost\r\nContent-Type: ${type}\r\n${framing}${PART}`,
    );
    for (let count = 0; count < 30; count++) await connection.send("x".repeat(4096));
    return connection;
  };
  for (
    const framing of [
      "Content-Length: 999999\r\n\r\n",
      "Transfer-Encoding: chunked\r\n\r\nfffff\r\n",
    ]
  ) {
    for (const type of [MULTIPART, "text/plain"]) {
      {
        await using _save = await begin("PUT /api/v1/scripts/job", type, framing);
        await using _run = await begin(RUN, type, framing);
        await until(() => server.leftovers().length > 0);
      }
      await until(() => server.leftovers().length === 0);
    }
  }
  assert.deepEqual(await server.runs(), []);
  assert.deepEqual(server.directory.list("scripts"), ["job"]);
  assert.equal(server.directory.read("scripts/job"), sh(""));
});

Deno.test("a wrong query names its parameter", async () => {
  await using server = await borrowServer();
  for (const query of ["limit=0", "limit=x", "state=done", "before=1;DROP"]) {
    const { status, json } = await server.call(`runs?${query}`);
    assert.equal(status, 400);
    assert.match(json.error.message, new RegExp(query.split("=")[0]));
  }
});
