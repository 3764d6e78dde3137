import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { bearer, token, user } from "../support/accounts.ts";
import { borrowServer } from "../support/shared-server.ts";
import { sh, startServer } from "../support/webact.ts";

const auth = { tokens: [token("bob", "operator"), token("root", "admin")] };

Deno.test("a slip in a guard is a problem, and nobody runs the script", async () => {
  const scripts = {
    colon: sh("", "Access alice"),
    enabled: sh("", "Enabled false"),
    late: sh("", "Category: A", "", "Acess: alice"),
    second: sh("# <webact>\n# Access: alice\n# </webact>", "Category: A"),
    option: sh("", "Param: a=Line patern=[a-z]+"),
  };
  await using server = await startServer({ scripts, config: { auth } });
  server.headers = bearer("root");
  for (const name of Object.keys(scripts)) {
    assert.equal((await server.runsync(name, { headers: bearer("bob") })).status, 404, name);
    assert.match((await server.script(name)).problems[0].message, /It will not run$/);
  }
  assert.deepEqual(await server.runs(), []);
});

Deno.test("remarks and prose leave a script running, with its fields", async () => {
  await using server = await borrowServer({
    scripts: {
      job: sh(
        'echo "$WEBACT_PARAM_COUNT $WEBACT_PARAM_DIR"',
        "Param: count=Line (number of days)",
        "Param: dir=Line default=/srv/data, required",
        "Access logs are rotated weekly",
        "- Param: the number of days",
        "Enabled: since 2020",
      ),
    },
  });
  assert.equal((await server.runsync("job", { query: "?count=3" })).text, "3 /srv/data\n");
  assert.deepEqual((await server.script("job")).problems, []);
});

Deno.test("the listing and the editor's check say when a key's encoding is a guess", async () => {
  const body = Buffer.from(sh("", "Category: \x83\x65\x83\x58\x83\x67"), "latin1");
  await using server = await borrowServer({ scripts: { job: body } });
  const { problems } = await server.script("job");
  assert.match(problems[0].message, /^Category: .*save the file as UTF-8$/);
  assert.deepEqual((await server.get("check", { body })).problems, problems);
});

Deno.test("the editor's check leaves a worker's interpreter to the worker, as the listing does", async () => {
  await using server = await borrowServer();
  const said = async (...keys) => {
    const body = sh("", ...keys).replace("/bin/sh", "/no/such/perl");
    return (await server.get("check", { body })).problems.map(({ message }) => message).join();
  };
  assert.match(await said(), /interpreter/);
  assert.doesNotMatch(await said("RunOn: nas"), /interpreter/);
});

Deno.test("the editor is offered the names that its user may see, and warned of those of nobody", async () => {
  await using server = await startServer({
    scripts: { open: sh("", "Category: A"), closed: sh("", "Access: ann, Ann", "Category: B") },
    config: {
      secrets: { github: "a long enough secret" },
      notify: { channels: { ops: { kind: "slack", url: "http://127.0.0.1:1/" } } },
      auth: {
        users: [user("ann", "operator")],
        tokens: [token("root", "admin"), token("one", "admin", ["open"]), token("eye", "viewer")],
      },
    },
  });
  const offered = async (caller) => {
    const keys = await server.get("header-keys", { headers: bearer(caller) });
    return ["After", "Category", "Notify", "WebhookSecret", "Access"].map((wanted) =>
      keys.find(({ name }) => name === wanted).values.map(({ value }) => value).join()
    );
  };
  assert.deepEqual(await offered("root"), [
    "closed,open,*",
    "A,B",
    "ops",
    "github",
    "ann,eye,one,root,public",
  ]);
  assert.deepEqual(await offered("one"), ["open,*", "A", "", "", "public"]);
  assert.deepEqual(await offered("eye"), ["open,*", "A", "", "", "public"]);
  const { script } = await server.get("scripts/closed", { headers: bearer("root") });
  assert.match(
    script.problems.map(({ message }) => message).join(),
    /^Access: "Ann" matches nobody[^"]*$/,
  );
});
