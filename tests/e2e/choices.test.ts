import assert from "node:assert/strict";
import { bearer, token } from "../support/accounts.ts";
import { until } from "../support/wait.ts";
import { form, gate, json, sh, startServer } from "../support/webact.ts";

const HOST = "Param: host=Choice choices=hosts";
const ECHO = 'echo "$WEBACT_PARAM_HOST"';
const refusalOf = ({ status, json }) => [status, json.error.message];
/** A script may be run anew every five seconds, which can pass on a busy machine. */
const looksDueSince = (time) => Math.floor((Date.now() - time) / 5000);

Deno.test("choices that a script lists", async ({ step }) => {
  await using server = await startServer({
    config: {
      limits: { running: 1 },
      auth: { tokens: [token("admin", "admin"), token("op", "operator"), token("eye", "viewer")] },
    },
    prepare: (server) => server.directory.write("hosts", "\ufeffa\tFirst\r\n\r\nb\r\na\n-rf\n"),
    scripts: {
      hosts: sh('cat "$TEST_DIR/hosts"', "Access: nobody", "Concurrency: Skip"),
      deploy: sh(ECHO, HOST),
      open: sh(ECHO, HOST, "Access: public"),
      next: sh("true", "After: hosts"),
      broken: sh("echo s3cret >&2; exit 1", "Access: nobody"),
      stuck: sh(ECHO, "Param: host=Choice choices=broken"),
    },
  });
  server.headers = bearer("admin");
  const op = { headers: bearer("op") };
  const count = async (script) => (await server.runs(script)).length;
  const rpc = async (method, params) =>
    (await server.get("/mcp", {
      body: JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }),
      headers: { ...op.headers, "Content-Type": "application/json", "Accept": "application/json" },
    })).result;

  await step(
    "askers share one run of it, which they need not see, and which has no followers",
    async () => {
      const answers = await Promise.all(
        [1, 2, 3].map(() => server.get("scripts/deploy/choices/host", op)),
      );
      for (const { choices } of answers) {
        assert.deepEqual(choices.map(Object.values), [["a", "First"], ["b", "b"], ["-rf", "-rf"]]);
      }
      assert.equal((await server.runsync("deploy", { query: "?host=b", ...op })).text, "b\n");
      assert.deepEqual((await server.runs("hosts")).map(({ trigger, user }) => [trigger, user]), [[
        "choices",
        "op",
      ]]);
      assert.equal(await count("next"), 0);
      const statusFor = async (script, headers) =>
        (await server.call(`scripts/${script}/choices/host`, { headers })).status;
      assert.equal(await statusFor("deploy", bearer("eye")), 403);
      assert.equal(await statusFor("open", bearer("eye")), 200);
      assert.equal(await statusFor("open", { Authorization: "" }), 401);
    },
  );

  await step("a value that the list lacks causes one fresh look", async () => {
    const began = Date.now();
    server.directory.write("hosts", "a\tFirst\nc\n-rf\n");
    assert.equal((await server.runsync("deploy", json({ host: "c" }))).text, "c\n");
    const refused = (fault) => [400, `Parameter "host" must be one of ${fault}`];
    assert.deepEqual(
      refusalOf(await server.runsync("deploy", { query: "?host=b" })),
      refused("a, c, -rf"),
    );
    assert.deepEqual(
      refusalOf(
        await server.runsync("open", {
          query: "?host=b",
          body: "host=a",
          headers: { Authorization: "" },
        }),
      ),
      refused("its choices"),
    );
    const looks = await count("hosts");
    assert.ok(looks >= 2 && looks <= 2 + looksDueSince(began), `${looks} looks`);
    assert.deepEqual([await count("deploy"), await count("open")], [2, 0]);
  });

  await step("assistants get them, and are held to them", async () => {
    const { tools } = await rpc("tools/list");
    const hostOf = (tool) => tools.find(({ name }) => name === tool).inputSchema.properties.host;
    assert.deepEqual(hostOf("deploy"), {
      type: "string",
      description: "a: First",
      enum: ["a", "c", "-rf"],
    });
    assert.match(hostOf("stuck").description, /the script that lists them failed/);
    const call = (name, given) => rpc("tools/call", { name, arguments: given });
    const search = { script: "deploy", parameter: "host", search: "FIR" };
    assert.deepEqual((await call("webact_list_choices", search)).structuredContent, {
      choices: [{ value: "a", label: "First" }],
      total: 1,
    });
    assert.match((await call("deploy", { host: "x" })).content[0].text, /must be one of a, c/);
    assert.ok(!(await call("deploy", { host: "a" })).isError);
  });

  await step(
    "a listing's failure is told, its error only to those who see it, and it gets a rest",
    async () => {
      const cannot = 'The choices of "host" cannot be listed, since';
      const began = Date.now();
      for (let time = 0; time < 4; time++) {
        assert.deepEqual(refusalOf(await server.runsync("stuck", { query: "?host=a", ...op })), [
          503,
          `${cannot} the script that lists them failed`,
        ]);
      }
      assert.match(
        (await server.call("scripts/stuck/choices/host")).json.error.message,
        /"broken" failed .*s3cret/,
      );
      const looks = await count("broken");
      assert.ok(looks >= 3 && looks <= 3 + looksDueSince(began), `${looks} looks`);
      assert.equal(await count("stuck"), 0);
      for (
        const [code, fault] of [["seq 10001", /gave over 10,000 lines/], [
          "yes",
          /printed over 4 Mi?B/,
        ]]
      ) {
        server.write("broken", sh(code));
        assert.match((await server.call("scripts/stuck/choices/host")).json.error.message, fault);
      }
      server.write("broken", sh("seq 10000"));
      assert.equal((await server.runsync("stuck", { query: "?host=10000" })).status, 200);
    },
  );

  await step("several become lines and words, and none may pass for an option", async () => {
    server.write(
      "many",
      sh(
        'echo "$# $WEBACT_PARAM_T"',
        "Param: t=Choices choices=hosts default=a max=2",
        "Arguments: {t}",
      ),
    );
    for (
      const init of [json({ t: ["c", "a", "c"] }), form(["t", "c"], ["t", "a"]), {
        query: "?t=c&t=a",
      }]
    ) {
      assert.equal((await server.runsync("many", init)).text, "2 c\na\n");
    }
    assert.equal((await server.runsync("many")).text, "1 a\n");
    assert.equal((await server.runsync("many", json({ t: [] }))).text, "0 \n");
    for (
      const [t, fault] of [[["a", "-rf"], /begin with -/], [["a", "c", "d"], /at most 2/], [[
        "a",
        "x",
      ], /one of/], [[{}], /list of texts/]]
    ) {
      assert.match((await server.runsync("many", json({ t }))).json.error.message, fault);
    }
  });

  await step("a cached answer goes when its value leaves the list", async () => {
    server.write("few", sh("echo a"));
    server.write("cached", sh(ECHO, "Param: host=Choice choices=few", "Cache: 1h"));
    assert.equal((await server.runsync("cached", { query: "?host=a" })).status, 200);
    server.write("few", sh("echo other"));
    assert.equal((await server.runsync("cached", { query: "?host=a" })).status, 400);
  });

  await step("a follower's default is looked up without a slot, also over a restart", async () => {
    server.write("slow", sh(`${gate()}; echo a`, "Param: host=Choice choices=hosts default=a"));
    server.write("first", sh("true"));
    for (const host of ["a", "gone"]) {
      server.write(
        host,
        sh(ECHO, `Param: host=Choice choices=slow default=${host}`, "After: first"),
      );
      await server.script(host);
    }
    await server.runsync("first");
    await until(async () => (await server.runs("slow"))[0]?.state === "running");
    await server.stop("SIGKILL");
    server.open();
    await server.start();
    const ended = async (script) => server.finished((await server.runs(script))[0].id);
    assert.equal((await ended("a")).state, "succeeded");
    assert.partialDeepStrictEqual(await ended("gone"), { state: "failed", returnCode: 126 });
    assert.match((await ended("gone")).reason, /has a default that must be one of a$/);
  });

  await step("an unknown script and a circle are problems, and a rename goes along", async () => {
    const problems = async () =>
      (await server.script("lost")).problems.map(({ message }) => message).join();
    server.write("lost", sh(ECHO, "Param: host=Choice choices=other"));
    assert.match(await problems(), /there is no script named "other"/);
    server.write("other", sh(ECHO, "Param: host=Choice choices=lost"));
    assert.match((await server.runsync("lost", { query: "?host=a" })).json.error.message, /circle/);
    assert.match(await problems(), /circle/);

    await server.get("scripts/hosts/rename", json({ name: "all hosts" }));
    assert.match(await server.get("scripts/deploy/content"), /choices="all hosts"\n/);
    assert.equal((await server.runsync("deploy", { query: "?host=a" })).text, "a\n");
  });
});
