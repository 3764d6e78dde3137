import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import {
  brotliCompressSync,
  deflateRawSync,
  deflateSync,
  gzipSync,
  zstdCompressSync,
} from "node:zlib";
import { bearer, token } from "../support/accounts.ts";
import { borrowServer } from "../support/shared-server.ts";
import { form, json, sh, startServer, webact } from "../support/webact.ts";

const scripts = {
  deploy: sh('printf %s "$WEBACT_PARAM_STAGE"', "Param: stage=Choice(test,live) default=test"),
  say: sh('printf %s "$WEBACT_PARAM_DRY_RUN"', "Param: dry-run=Text default=none"),
  hint: sh('printf %s "$WEBACT_PARAM_A"', "Param: a=Line"),
  raw: sh('cat "$2"', "Param: stage=Line default=test"),
};
const [JSON_TYPE, FORM_TYPE] = ["application/json", "application/x-www-form-urlencoded"];
const LIVE = '{"stage":"live"}';
const sent = (body, type, coding) => ({
  body: Buffer.from(body),
  headers: { ...type && { "Content-Type": type }, ...coding && { "Content-Encoding": coding } },
});
const bytes = (text) => Buffer.from(text, "latin1");
const [CYRILLIC, SHIFT_JIS] = ["\xcf\xf0\xe8\xe2\xe5\xf2", "\x83\x65\x83\x58\x83\x67\x95\x5c"];
const MEGABYTES = "x".repeat(9 << 20);

Deno.test("a JSON object or a form is read whatever its label, encoding or compression", async () => {
  await using server = await borrowServer({ scripts });
  for (
    const [index, init] of [
      ...["text/plain", "application/octet-stream", "text/json", FORM_TYPE, JSON_TYPE, undefined]
        .flatMap((type) => [sent(` ${LIVE}\n`, type), sent("a=b&stage=live", type)]),
      sent("stage=live\n", "text/plain"),
      sent("a=1+1\r\nstage=live\r\n", "text/plain"),
      sent(`\ufeff${LIVE}`, FORM_TYPE),
      sent("\ufeffstage=live", FORM_TYPE),
      sent(Buffer.from(`\ufeff${LIVE}`, "utf16le"), "text/plain"),
      sent(Buffer.from(LIVE, "utf16le").swap16(), `${JSON_TYPE}; charset=utf-16`),
      sent(Buffer.from("stage=live", "utf16le"), FORM_TYPE),
      sent(gzipSync(LIVE), JSON_TYPE, "gzip"),
      sent(gzipSync("stage=live"), FORM_TYPE, "GZIP"),
      sent(deflateSync(LIVE), "text/plain", "deflate"),
      sent(deflateRawSync(LIVE), JSON_TYPE, "deflate"),
      sent(brotliCompressSync(LIVE), JSON_TYPE, "br"),
      sent(zstdCompressSync(LIVE), JSON_TYPE, "zstd"),
      sent(LIVE, JSON_TYPE, "UTF-8"),
      sent(LIVE, JSON_TYPE, "gzip"),
    ].entries()
  ) assert.equal((await server.runsync("deploy", init)).text, "live", `case ${index}`);

  const packed = gzipSync(LIVE);
  const { bytes } = await server.runsync("raw", sent(packed, JSON_TYPE, "gzip"));
  assert.deepEqual(Buffer.from(bytes), packed);
});

Deno.test("a body whose values cannot be read is refused, and data still passes", async () => {
  await using server = await borrowServer({ scripts });
  const utf32 = Buffer.from(
    new Uint32Array([...LIVE].map((letter) => letter.charCodeAt(0))).buffer,
  );
  for (
    const [init, status, message] of [
      [sent('{"stage":"live"', "text/plain"), 400, /not valid JSON/],
      [sent("'{stage:live}'", FORM_TYPE), 400, /not valid JSON/],
      [sent(JSON.stringify(LIVE), "text/plain"), 400, /must be an object/],
      [sent(utf32, "text/plain"), 400, /not valid JSON/],
      [sent(gzipSync(LIVE).subarray(0, 20), "text/plain", "gzip"), 400, /Content-Encoding "gzip"/],
      [sent(gzipSync(LIVE), JSON_TYPE, "compress"), 400, /Content-Encoding "compress"/],
      [sent(gzipSync(`{"a":"${MEGABYTES}"}`), "text/plain", "gzip"), 413, /8 MiB/],
      [sent(`{"a":"${MEGABYTES}","stage":"live"}`, "text/plain"), 413, /8 MiB/],
      [sent("a&".repeat(4 << 20), FORM_TYPE), 413, /10000 fields/],
    ]
  ) {
    const answer = await server.runsync("deploy", init);
    assert.equal(answer.status, status, String(message));
    assert.match(answer.json.error.message, message);
  }
  assert.equal((await server.runsync("hint", sent("a&".repeat(1 << 20), FORM_TYPE))).status, 413);
  assert.deepEqual(await server.runs(), []);

  for (
    const init of [
      sent("The stage: is set", "text/plain"),
      sent('{"stage":1}\n{"stage":2}\n', "application/x-ndjson"),
      sent('-- A dump\nSELECT "stage" FROM runs;', FORM_TYPE),
      sent(`{"a":"${MEGABYTES}"}`, "application/octet-stream"),
      sent("a=1\n[section]\nstage=live\n", "text/plain"),
      sent(gzipSync(MEGABYTES), "text/plain", "gzip"),
      { body: LIVE, headers: { "Content-Disposition": "attachment; filename=data.json" } },
    ]
  ) assert.equal((await server.runsync("deploy", init)).text, "test");
});

Deno.test("a body's charset is honoured, and a guess never garbles a value", async () => {
  await using server = await borrowServer({ scripts });
  const object = (text) => bytes(`{"dry-run":"${text}","other":"${CYRILLIC}"}`);
  const part = `--b\nContent-Disposition: form-data; name=dry-run\n` +
    `Content-Type: text/plain; charset=windows-1251\n\n${CYRILLIC}\n--b--\n`;
  for (
    const [init, expected] of [
      [sent(object(CYRILLIC), `${JSON_TYPE}; charset=windows-1251`), "Привет"],
      [sent(bytes(`{"dry-run":"${SHIFT_JIS}"}`), 'text/plain; charset="Shift_JIS"'), "テスト表"],
      [sent("dry-run=%CF%F0%E8%E2%E5%F2", `${FORM_TYPE}; charset=cp1251`), "Привет"],
      [sent(bytes(part), "multipart/form-data; boundary=b"), "Привет"],
      [sent('{"dry-run":"é"}', `${JSON_TYPE}; charset=ISO-8859-1`), "é"],
      [sent("dry-run=%C3%A9", `${FORM_TYPE}; charset=utf-16`), "é"],
      [sent(object("Gr\xf6\xdfe"), JSON_TYPE), "Größe"],
    ]
  ) assert.equal((await server.runsync("say", init)).text, expected);

  for (const text of [CYRILLIC, SHIFT_JIS, SHIFT_JIS.slice(0, 6)]) {
    for (const type of [JSON_TYPE, `${JSON_TYPE}; charset=utf-8`, "text/plain; charset=klingon"]) {
      for (const [script, name] of [["say", "dry-run"], ["hint", "a"]]) {
        const { status, json } = await server.runsync(
          script,
          sent(bytes(`{"${name}":"${text}"}`), type),
        );
        assert.equal(status, 400);
        assert.match(json.error.message, /UTF-8/);
      }
    }
  }
});

Deno.test("numbers stay as written, and a name's case, - and _ do not matter", async () => {
  await using server = await borrowServer({ scripts });
  for (const value of ["1.10", "1e3", "-0", "12345678901234567890", '{"a":[1.10]}']) {
    const { text } = await server.runsync("say", sent(`{"dry-run":${value}}`, JSON_TYPE));
    assert.equal(text, value);
  }
  for (const init of [json({ dryRun: "x" }), form(["DRY_RUN", "x"]), { query: "?Dry-Run=x" }]) {
    assert.equal((await server.runsync("say", init)).text, "x");
  }
  assert.partialDeepStrictEqual((await server.runs()).at(-2), {
    params: { "dry-run": "x" },
    extraArguments: 0,
  });
  assert.equal((await server.runsync("deploy", { query: "?STAGE=test&Stage=live" })).status, 400);
});

Deno.test("an exact name beats a folded one, and a body without a label only fills in", async () => {
  const job = sh(
    'printf %s "$WEBACT_PARAM_ID,$WEBACT_PARAM_NAME"',
    "Param: id=Number",
    "Param: name=Line",
  );
  await using server = await borrowServer({ scripts: { job } });
  const DATA = "application/octet-stream";
  const BOTH = "?id=5&name=q";
  for (
    const [index, [query, init, expected]] of [
      ["?id=5", json({ _id: 7 }), "5,"],
      ["?id=5", json({ _id: { $oid: "a" }, NAME: "x" }), "5,x"],
      ["?id=5&ID=7", {}, "5,"],
      ["?ID=7", json({ _id: 8, id: 5 }), "5,"],
      ["?id=5", form(["ID", "7"]), "5,"],
      ["?ID=7", json({ _id: 5 }), "5,"],
      ["?id=7", json({ id: 5 }), "5,"],
      ["?name=q", sent('{"name":"x","id":5}', DATA), "5,q"],
      ["?NAME=q", sent('{"Name":"x"}', DATA), ",q"],
      ["?NAME=q", sent('{"name":"x"}', DATA), ",x"],
      ["?id=5", sent("id=none&name=x", "text/plain"), "5,x"],
      ["?id=5", sent('{"id":', "text/plain"), "5,"],
      ["?name=q", sent(`payload=${encodeURIComponent('{"name":"x","id":5}')}`, FORM_TYPE), "5,q"],
      [BOTH, sent(`{"a":"${MEGABYTES}","name":"x"}`, DATA), "5,q"],
      [BOTH, sent(gzipSync(MEGABYTES), "text/csv", "gzip"), "5,q"],
      [BOTH, sent('payload={"name":', FORM_TYPE), "5,q"],
      ["", sent("{a=1&id=5", FORM_TYPE), "5,"],
    ].entries()
  ) assert.equal((await server.runsync("job", { query, ...init })).text, expected, `case ${index}`);
});

Deno.test("JSON of any shape within the size limit runs, as does a form of many fields", async () => {
  await using server = await borrowServer({ scripts });
  const keys = Array.from({ length: 20_000 }, (_, index) => `k${index}`);
  for (
    const init of [
      json({ numbers: Array(150_000).fill(123456), stage: "live" }),
      json({ ...Object.fromEntries(keys.map((key) => [key, 1])), stage: "live" }),
      sent(`{"a":[${"{},".repeat(2 << 20)}{}],"stage":"live"}`, JSON_TYPE),
      sent(`{"a":${"[".repeat(1 << 20)}${"]".repeat(1 << 20)},"stage":"live"}`, JSON_TYPE),
      sent(`${keys.join("=1&")}=1&stage=live`, FORM_TYPE),
    ]
  ) assert.equal((await server.runsync("deploy", init)).text, "live");
  const deep = "[".repeat(30_000) + "]".repeat(30_000);
  assert.equal((await server.runsync("hint", sent(`{"a": ${deep}}`, JSON_TYPE))).text, deep);
});

Deno.test("webact run refuses a misspelt name, and says when one is no parameter", async () => {
  await using server = await borrowServer({ scripts });
  const run = (pair) => webact(["run", "deploy", pair, "--url", server.url]);
  assert.deepEqual(await run("stge=live"), {
    code: 2,
    stdout: "",
    stderr: 'webact: "deploy" has no parameter "stge"; did you mean stage?\n',
  });
  assert.deepEqual(await server.runs(), []);
  assert.deepEqual(await run("STAGE=live"), { code: 0, stdout: "live", stderr: "" });
  const extra = await run("note=hello");
  assert.deepEqual([extra.code, extra.stdout], [0, "test"]);
  assert.match(extra.stderr, /no parameter "note"/);
});

Deno.test("a refusal shows patterns and choices only to viewers, and never a Password's", async () => {
  const params = ["key=Password pattern=s3cr3t", "a=Line pattern=s3cr3t", "b=Choice(s3cr3t)"];
  await using server = await startServer({
    scripts: { job: sh("", "Access: public", ...params.map((param) => `Param: ${param}`)) },
    config: { auth: { tokens: [token("op", "operator")] } },
  });
  const shown = (headers) =>
    Promise.all(["key", "a", "b"].map(async (name) => {
      const { status, text } = await server.runsync("job", { query: `?${name}=x`, headers });
      return [status, text.includes("s3cr3t")].join();
    }));
  assert.deepEqual(await shown({}), ["400,false", "400,false", "400,false"]);
  assert.deepEqual(await shown(bearer("op")), ["400,false", "400,true", "400,true"]);
  const { script } = await server.get("scripts/job", { headers: bearer("op") });
  assert.equal(script.params[0].pattern, undefined);
});
