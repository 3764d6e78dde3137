import assert from "node:assert/strict";
import { borrowServer } from "../support/shared-server.ts";
import { until } from "../support/wait.ts";
import { form, json, sh, startServer } from "../support/webact.ts";

const PRINT = "env | grep ^WEBACT_PARAM_ | sort";
const DECLARED = [
  "Param: count=Number required min=1 max=10",
  "Param: dry run=Boolean default=no",
  "Param: stage=Choice(test,live) default=test",
  "Param: tag=Line pattern=v\\d+",
];

Deno.test("values come from multipart, a form, JSON or the query", async () => {
  await using server = await borrowServer({ scripts: { job: sh(PRINT, ...DECLARED) } });
  const values = { "count": 3, "dry run": true, "tag": "v2", "PATH": "/x", "undeclared": "x" };
  const encoded = new URLSearchParams(values);
  for (
    const init of [form(...Object.entries(values)), { body: encoded }, json(values), {
      query: `?${encoded}`,
    }]
  ) {
    assert.equal(
      (await server.runsync("job", init)).text,
      "WEBACT_PARAM_COUNT=3\nWEBACT_PARAM_DRY_RUN=true\nWEBACT_PARAM_STAGE=test\nWEBACT_PARAM_TAG=v2\n",
    );
  }
  assert.deepEqual((await server.runs())[0].params, {
    "count": "3",
    "dry run": "true",
    "stage": "test",
    "tag": "v2",
  });
});

Deno.test("a violation is 400, names the parameter, and runs nothing", async () => {
  await using server = await borrowServer({ scripts: { job: sh(PRINT, ...DECLARED) } });
  for (
    const [query, parameter, fault] of [
      ["", "count", "is required"],
      ["count=", "count", "is required"],
      ["count=0", "count", "must be at least 1"],
      ["count=11", "count", "must be at most 10"],
      ["count=0x5", "count", "must be a number"],
      ["count=1&count=2", "count", "is given more than once"],
      ["count=1&dry+run=maybe", "dry run", "must be true or false"],
      ["count=1&stage=Live", "stage", "must be one of test, live"],
      ["count=1&tag=v2;id", "tag", "must match v\\d+"],
      ["count=1&tag=v2%0Aid", "tag", "must be a single line"],
    ]
  ) {
    const { status, json } = await server.runsync("job", { query: `?${query}` });
    const message = `Parameter "${parameter}" ${fault}`;
    assert.deepEqual([status, json.error], [400, { code: "bad-parameter", message, parameter }]);
  }
  assert.deepEqual([await server.runs(), server.leftovers()], [[], []]);
});

Deno.test("declarations in the original's style refuse nothing, and text stays text", async () => {
  await using server = await borrowServer({
    scripts: { job: sh('printf %s "$WEBACT_PARAM_A"', "Param: a=Line") },
  });
  const text = "two\nlines; $(id) `id` '\"é";
  assert.equal((await server.runsync("job", json({ a: text }))).text, text);
  assert.equal((await server.runsync("job", { ...json(0), body: "not JSON" })).status, 200);
  assert.equal((await server.runsync("job")).status, 200);
});

Deno.test("files, and values too big or too binary for a variable, come as paths", async () => {
  const body = `cat "$WEBACT_PARAM_DOC"; echo " \${WEBACT_PARAM_BIG-unset}"
    cat "$WEBACT_PARAM_BIG_FILE" "$WEBACT_PARAM_RAW_FILE" | wc -c | tr -d ' '
    echo "$WEBACT_PARAM_MANY" | xargs cat`;
  await using server = await borrowServer({
    scripts: {
      job: sh(
        body,
        "Param: doc=File required",
        "Param: big=Text",
        "Param: raw=Line",
        "Param: many=Files",
      ),
    },
  });
  const parts = [["doc", "text", "d.txt"], ["big", "x".repeat(200_000)], ["raw", "a\0b"], [
    "many",
    "1",
    "1",
  ], ["many", "2", "2"]];
  assert.equal((await server.runsync("job", form(...parts))).text, "text unset\n200003\n12");
});

Deno.test("a Password reaches the script, but no log, listing or database", async () => {
  await using server = await startServer({
    scripts: {
      job: sh(
        '[ "$WEBACT_PARAM_KEY" = s3cr3t-value ]',
        "Param: key=Password min=5 default=fallback-key",
      ),
    },
  });
  for (const init of [json({ key: "s3cr3t-value" }), { query: "?key=s3cr3t-value" }]) {
    assert.equal((await server.runsync("job", init)).status, 200);
  }
  assert.partialDeepStrictEqual(await server.get("runs/1"), { omittedParams: ["key"] });
  assert.doesNotMatch((await server.call("scripts")).text, /fallback-key/);
  await server.stop();
  assert.doesNotMatch(await server.everythingKept(), /s3cr3t/);
});

Deno.test("a scheduled run gets the defaults and no arguments", async () => {
  await using server = await startServer({
    scripts: {
      job: sh(
        'echo "$# $WEBACT_PARAM_N $WEBACT_TRIGGER"',
        "Schedule: *:*:*",
        "Param: n=Number default=5",
      ),
    },
  });
  await until(async () => await server.get("scripts/job/output/stdout") === "0 5 schedule\n");
});
