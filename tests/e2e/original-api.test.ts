// What clients and scripts of the original Webact rely on.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash, randomBytes } from "node:crypto";
import { basename } from "node:path";
import { borrowServer } from "../support/shared-server.ts";
import { until } from "../support/wait.ts";
import { form, gate, sh, startServer } from "../support/webact.ts";

const sha256 = (content) => createHash("sha256").update(content).digest("hex");
const DUMP = sh('for path; do echo "$path $(base64 < "$path" | tr -d "\\n")"; done');

async function argumentsOf(server, init) {
  const { status, text } = await server.runsync("dump", init);
  assert.equal(status, 200, text);
  return text.split("\n").filter(Boolean).map((line) => {
    const [path, content] = line.split(" ");
    return { path, name: basename(path), content: Buffer.from(content, "base64") };
  });
}

Deno.test("a script's life: store, list, run, read the result, delete", async () => {
  await using server = await startServer();
  const keys = ["Category: A", "Category: B", "Param: my name=line", "Param: File"];
  const text = sh(
    "echo out; echo err >&2",
    ...keys,
    "Schedule: 2199-01-01 08:00",
    "",
    "Does *it*.",
  );
  await server.get("scripts/job", { method: "PUT", body: text.replaceAll("\n", "\r\n") });
  assert.equal(await server.get("scripts/job/content"), text);

  const [{ script, output }] = await server.get("scripts");
  assert.equal(output, null);
  assert.partialDeepStrictEqual(script, {
    name: "job",
    category: ["A", "B"],
    description: "Does *it*.",
    schedule: "2199-01-01 08:00",
    nextRun: "2199-01-01T08:00:00Z",
    scheduledAt: "2199-01-01T08:00:00",
    executing: 0,
    enabled: true,
    notifyMail: "",
    notifyErrorMail: "",
    params: [{ name: "my name", format: "Line" }, { name: "", format: "File" }],
    lastModified: Deno.statSync(server.directory.at("scripts/job")).mtime.getTime(),
  });
  for (const path of ["output", "output/stdout", "output/stderr"]) {
    assert.equal((await server.call(`scripts/job/${path}`)).status, 404);
  }

  const run = await server.finished(await server.run("job"));
  assert.partialDeepStrictEqual(await server.get("scripts/job/output"), {
    date: run.startedAt,
    returnCode: 0,
    success: true,
    runningTime: run.runningTime,
    runCount: 1,
    runSuccess: 1,
  });
  assert.equal(await server.get("scripts/job/output/stdout"), "out\n");
  assert.equal(await server.get("scripts/job/output/stderr"), "err\n");

  await server.get("scripts/job", { method: "DELETE" });
  await server.get("scripts/job", { method: "DELETE" });
  assert.deepEqual((await server.call("scripts/job")).json, {
    error: { code: "not-found", message: 'There is no script named "job"' },
  });
});

Deno.test("POST stores the multipart part named script", async () => {
  await using server = await borrowServer();
  await server.get("scripts/job", form(["commitMsg", "Add"], ["script", sh("echo hi"), "x.sh"]));
  assert.equal((await server.runsync("job")).text, "hi\n");
  assert.equal((await server.call("scripts/job", form(["other", "x"]))).status, 400);
  assert.equal((await server.call("scripts/job", { body: "x" })).status, 400);
});

Deno.test("runsync's status and body follow the exit code and the header", async () => {
  await using server = await startServer();
  for (
    const [code, keys, status, text] of [
      [0, [], 200, "out"],
      [3, [], 500, "out"],
      [3, ["SuccessCode: 3"], 200, "out"],
      [0, ["SuccessCode: 3"], 500, "out"],
      [2, ["BadInputCode: 2"], 400, "out"],
      [2, ["BadReturnCode: 2", "SentSdtErr: OnError"], 400, "err"],
      [0, ["SentStdErr: OnError"], 200, "out"],
      [0, ["SendStdErr: always"], 200, "err"],
    ]
  ) {
    server.write("job", sh(`printf out; printf err >&2; exit ${code}`, ...keys));
    assert.partialDeepStrictEqual(await server.runsync("job"), { status, text }, String(keys));
  }
  server.write("job", sh("", "ContentType: image/png"));
  const { headers, text } = await server.runsync("job");
  assert.equal(text, "");
  assert.equal(headers.get("content-type"), "image/png");
  assert.equal(headers.get("cache-control"), "no-cache");
  assert.equal(headers.get("x-webact-run-id"), "9");
});

Deno.test("HEAD, a disabled script and an unknown one run nothing", async () => {
  await using server = await borrowServer({
    scripts: { on: sh(""), off: sh("", "Enabled: false") },
  });
  assert.equal((await server.runsync("on", { method: "HEAD" })).status, 200);
  for (const name of ["off", "unknown"]) {
    assert.equal((await server.runsync(name)).status, 404);
    assert.equal((await server.call(`scripts/${name}/run`, { method: "POST" })).status, 404);
  }
  assert.deepEqual(await server.runs(), []);
});

Deno.test("a running script shows its time and its output so far", async () => {
  await using server = await borrowServer({ scripts: { job: sh(`printf part; ${gate()}`) } });
  const id = await server.run("job");
  await server.printed(id, /part/);
  assert.ok((await server.get("scripts/job/running")).executing > 0);
  assert.equal(await server.get("scripts/job/output/stdout"), "part");
  server.open();
  await until(async () => (await server.get("scripts/job/running")).executing === 0);
});

Deno.test("the first argument describes the request", async () => {
  await using server = await borrowServer({ scripts: { dump: DUMP } });
  const [file, ...rest] = await argumentsOf(server, {
    query: "?a=1&a=%C3%A9&__proto__=x",
    headers: { "x-my-header": "value" },
  });
  assert.deepEqual(rest, []);
  assert.equal(file.name, `${sha256(file.content)}-cmVxdWVzdA==`);
  const request = JSON.parse(file.content);
  assert.partialDeepStrictEqual(request, {
    uri: "/api/v1/scripts/dump/runsync?a=1&a=%C3%A9&__proto__=x",
    method: "GET",
    headers: { "x-my-header": "value", "X-My-Header": "value" },
    remoteAddr: "127.0.0.1",
    remoteHost: "127.0.0.1",
  });
  assert.deepEqual(Object.entries(request.params), [["a", ["1", "é"]], ["__proto__", ["x"]]]);
  assert.ok(request.remotePort > 0);
});

Deno.test("each multipart part is a file, in order and byte for byte", async () => {
  await using server = await borrowServer({ scripts: { dump: DUMP } });
  const binary = randomBytes(200_000);
  const parts = [["a", "1"], ["a", "1"], ["", "unnamed"], ["???", ""], ["grüß", binary, "ü.bin"], [
    "n".repeat(200),
    "x",
  ]];
  const [request, ...files] = await argumentsOf(server, form(...parts));
  assert.deepEqual(files.map((file) => file.content), parts.map(([, value]) => Buffer.from(value)));
  assert.deepEqual(files.map((file) => file.name), [
    `${sha256("1")}-YQ==`,
    `${sha256("1")}-YQ==`,
    sha256("unnamed"),
    `${sha256("")}-Pz8_`,
    `${sha256(binary)}-Z3LDvMOf`,
    sha256("x"),
  ]);
  assert.deepEqual(JSON.parse(request.content).parts[4], {
    name: "grüß",
    filename: "ü.bin",
    contentType: "application/octet-stream",
    size: 200_000,
    path: files[4].path,
  });
  assert.deepEqual(server.leftovers(), []);
});

Deno.test("any other POST is one file, even when it is empty", async () => {
  await using server = await borrowServer({ scripts: { dump: DUMP } });
  const names = async (init) => (await argumentsOf(server, init)).slice(1).map((file) => file.name);
  assert.deepEqual(await names({ method: "POST" }), [sha256("")]);
  const headers = { "Content-Disposition": 'attachment; filename="a.txt"' };
  assert.deepEqual(await names({ body: "text", headers }), [`${sha256("text")}-YS50eHQ=`]);
});

Deno.test("scripts get env, and a PATH that ends in the script directory", async () => {
  await using server = await startServer({
    scripts: { outer: sh('echo "$PATH $GREETING $INHERITED"; inner'), inner: sh("echo inner") },
    config: {
      "env": { GREETING: "hi" },
      "inherit-path": false,
      "extra-path": ["/usr/bin", "/bin"],
    },
    env: { INHERITED: "yes" },
  });
  const path = `/usr/bin:/bin:${server.directory.at("scripts")}`;
  assert.equal((await server.runsync("outer")).text, `${path} hi yes\ninner\n`);
});

Deno.test("the original's HOCON file and its stored results carry on", async () => {
  const result = `{"runAt":"2024-02-13T08:00:00.123456Z","runTime":"PT1M2.5S","returnCode":0,
    "success":true,"runCount":41,"runSuccess":40}`;
  await using server = await startServer({
    scripts: { job: sh('cat "$WEBACT_STATE_DIR/stdout.txt"'), broken: sh("") },
    args: ["webact.conf"],
    prepare({ directory }) {
      directory.write("old/job/run.json", result);
      directory.write("old/job/stdout.txt", "from before\n");
      directory.write("old/broken/run.json", "{");
      directory.write(
        "webact.conf",
        'webact {\n script-dir = "scripts"\n tmp-dir = old\n heap-size = 64\n}',
      );
    },
  });
  assert.match(server.log, /WARN webact.conf:4: unknown key heap-size/);
  assert.partialDeepStrictEqual(await server.get("scripts/job/output"), {
    date: "2024-02-13T08:00:00.123Z",
    runningTime: 62_500,
    runCount: 41,
    runSuccess: 40,
  });
  assert.equal(await server.get("scripts/job/output/stdout"), "from before\n");
  assert.equal(await server.get("scripts/job/output/stderr"), "");
  assert.equal((await server.runsync("job")).text, "from before\n");
  assert.equal((await server.runsync("broken")).status, 200);

  await server.stop();
  await server.start({ args: ["webact.conf"] });
  assert.equal((await server.get("scripts/job/output")).runCount, 42);
  assert.equal(server.directory.read("old/job/run.json"), result);
});

Deno.test("the version, the pages and the generated reference are where they were", async () => {
  await using server = await borrowServer();
  assert.deepEqual(
    Object.keys(await server.get("/api/info/version")),
    ["version", "builtAtMillis", "builtAtString", "gitCommit", "gitVersion"],
  );
  assert.equal((await server.call("/")).headers.get("location"), "/app");
  for (const path of ["/app", "/app/index.html", "/app/doc", "/api/doc"]) {
    assert.match(await server.get(path), /<title>Webact</);
  }
  assert.deepEqual(await server.get("/healthz"), { status: "ok" });
  const { paths } = await server.get("openapi.json");
  assert.deepEqual(Object.keys(paths["/api/v1/scripts/{name}"]).sort(), [
    "delete",
    "get",
    "post",
    "put",
  ]);
});
