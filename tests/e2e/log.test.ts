import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { borrowServer } from "../support/shared-server.ts";
import { collect } from "../support/streams.ts";
import { until } from "../support/wait.ts";
import { gate, idOf, sh, startServer, stored } from "../support/webact.ts";

const entriesOf = (text) => text.split("\n").filter(Boolean).map((line) => JSON.parse(line));
const briefly = (entries) => entries.map(({ stream, text }) => `${stream.slice(3)} ${text}`);
const logOf = async (server, id) => entriesOf(await server.get(`runs/${id}/log`));
const TAKING_TURNS = [
  "echo one",
  stored("one"),
  "echo two >&2",
  stored("two"),
  "printf th",
  stored("th"),
  "echo ree",
].join("; ");

Deno.test("the log has both streams in the order they arrived; an older run's has stdout first", async () => {
  await using server = await startServer({ scripts: { job: sh(`${TAKING_TURNS}; exit 1`) } });
  await server.runsync("job");
  await server.restart();
  const log = await logOf(server, 1);
  assert.deepEqual(briefly(log), ["out one\n", "err two\n", "out three\n"]);
  assert.ok(log[0].time < log[1].time && log[1].time < log[2].time);
  assert.equal((await server.get("scripts/job/output")).lastError, "two");

  const database = new DatabaseSync(server.directory.at("data/.webact/webact.db"));
  await until(() =>
    database.exec("UPDATE runs SET record = json_remove(record, '$.order')") ?? true
  );
  database.close();
  assert.deepEqual(briefly(await logOf(server, 1)), ["out one\n", "out three\n", "err two\n"]);
});

Deno.test("follow sends lines, and a line so far, as they come", async () => {
  await using server = await borrowServer({
    scripts: {
      job: sh(
        `echo one; printf 'Wait \\303'; ${gate()}; printf '\\251\\n'; ${stored("é")}; echo no >&2`,
      ),
    },
  });
  await using log = collect(await server.fetch(`runs/${await server.run("job")}/log?follow=true`));
  await until(() => log.text.includes("Wait"));
  server.open();
  await until(() => log.ended);
  assert.deepEqual(briefly(entriesOf(log.text)), ["out one\n", "out Wait ", "out é\n", "err no\n"]);
});

Deno.test("a large log is whole, keeps its lines apart, and takes under a tenth more room", async () => {
  const turns =
    'i=0; while [ $i -lt 60000 ]; do echo "out $i"; echo "err $i" >&2; i=$((i+1)); done';
  await using server = await borrowServer({ scripts: { job: sh(turns) } });
  const id = idOf(await server.runsync("job"));
  const log = await logOf(server, id);
  for (const stream of ["stdout", "stderr"]) {
    const texts = log.filter((entry) => entry.stream === stream).map(({ text }) => text);
    assert.equal(texts.length, 60_000);
    assert.equal(texts.join(""), await server.get(`runs/${id}/${stream}`));
  }
  const size = (part) =>
    Deno.statSync(server.directory.at(`data/.webact/output/${id}.${part}`)).size;
  assert.ok(size("order") < (size("stdout") + size("stderr")) / 10);
});

Deno.test("a window is the log's end, a page, or the place of a line or of text", async () => {
  await using server = await borrowServer({
    scripts: { job: sh(`seq 200000; echo 'Größe (a+b)'; ${stored("a+b")}; echo last >&2`) },
  });
  const id = idOf(await server.runsync("job"));
  const windowOf = async (query) => {
    const { pieces, ...window } = await server.get(
      `runs/${id}/log/window?${new URLSearchParams(query)}`,
    );
    const lines = pieces.map(({ text }) => text).join("").trimEnd().split("\n");
    return { ...window, lines, at: lines[window.line - window.firstLine] };
  };
  const end = await windowOf({});
  assert.deepEqual([end.lines.length, end.lines[0], end.lines.at(-1)], [
    1000,
    String(end.firstLine),
    "last",
  ]);
  assert.equal((await windowOf({ end: end.start })).lines.at(-1), String(end.firstLine - 1));
  assert.equal((await windowOf({ start: 0 })).lines.at(-1), "1000");
  assert.equal((await windowOf({ line: 123_456 })).at, "123456");
  assert.equal((await windowOf({ line: 1e9 })).at, "last");
  assert.partialDeepStrictEqual(await windowOf({ q: "77777", match: 2 }), {
    matches: 2,
    at: "177777",
  });
  assert.partialDeepStrictEqual(await windowOf({ q: "GRÖße (A+" }), { matches: 1, line: 200_001 });
  assert.partialDeepStrictEqual(await windowOf({ q: "absent" }), { matches: 0, line: null });
  assert.deepEqual((await windowOf({ stream: "stderr" })).lines, ["last"]);
});

Deno.test("results are kept with the run, within limits, and never through a link to outside", async () => {
  const make =
    `mkdir out; echo a,b > 'a ü.csv'; echo '<p>' > out/r.html; echo no > other.txt; mkfifo f.csv
    ln -s "$TEST_DIR/config.json" secret.csv; ln -s "$TEST_DIR" up; ln -s other.txt inside.csv; exit 1`;
  await using server = await startServer({
    scripts: {
      job: sh(make, "Results: *.csv up/*.json", "Results: **/r.html"),
      many: sh("for n in $(seq 101); do touch $n; done", "Results: *"),
      wrong: sh("", "Results: ../*"),
    },
    config: { history: { "keep-runs": 1, "keep-failures": 0 } },
  });
  const run = await server.finished(await server.run("job"));
  assert.deepEqual(run.results, [
    { name: "a ü.csv", size: 4 },
    { name: "inside.csv", size: 3 },
    { name: "out/r.html", size: 4 },
  ]);
  assert.match(run.reason, /a link puts outside/);
  assert.equal(await server.get(`runs/1/results/${encodeURIComponent("a ü.csv")}`), "a,b\n");
  for (const name of ["out/r.html", "out%2Fr.html"]) {
    const { headers } = await server.call(`runs/1/results/${name}`);
    assert.match(headers.get("content-type"), /^text\/html/);
    assert.match(headers.get("content-security-policy"), /^sandbox/);
  }
  for (const name of ["secret.csv", "0", "..%2F1.stdout"]) {
    assert.equal((await server.call(`runs/1/results/${name}`)).status, 404);
  }

  const many = await server.finished(await server.run("many"));
  assert.deepEqual([many.state, many.results.length], ["succeeded", 100]);
  assert.match(many.reason, /past 100 files/);
  assert.match(
    (await server.script("wrong")).problems[0].message,
    /not inside the working directory/,
  );
  await server.runsync("job");
  await until(() => !server.directory.list("data/.webact/output").includes("1.results"));
});
