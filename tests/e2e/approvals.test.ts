import assert from "node:assert/strict";
import { bearer, token, tokenOf } from "../support/accounts.ts";
import { becomes, until } from "../support/wait.ts";
import { form, json, sh, startServer, webact } from "../support/webact.ts";

const TOKENS = [
  token("admin", "admin"),
  token("ann", "guest"),
  token("bob", "operator"),
  token("carl", "guest"),
];
const as = (name, init = {}) => ({ ...init, headers: { ...init.headers, ...bearer(name) } });
const PARAMS = [
  "Param: days=Number required min=30",
  "Param: pin=Password masked",
  "Param: list=File",
];
const ASKING = [...PARAMS, "Arguments: {days} {list}", "Access: carl, bob", "Preview: list.sh"];
const DELETE = sh('echo "deleted $1 $(cat "$2")"', ...ASKING, "Approve: ann, bob", "Notify: chat");
const LIST = sh(
  'echo "would $1 $(cat "$2") $WEBACT_PARAM_PIN $WEBACT_TRIGGER"; echo spoilt > "$2"',
  "Access: admin",
);
const values = () => form(["days", "31"], ["pin", "open sesame"], ["list", "a,b", "x.csv"]);

Deno.test("previews and approvals", async (t) => {
  const told = [];
  await using receiver = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    async (request) => {
      told.push(`${new URL(request.url).pathname} ${(await request.json()).text}`);
      return new Response();
    },
  );
  const channel = (name) => ({
    kind: "json",
    url: `http://127.0.0.1:${receiver.addr.port}/${name}`,
  });
  const config = {
    "auth": { tokens: TOKENS },
    "base-url": "http://127.0.0.1/",
    "notify": {
      "channels": { chat: channel("chat"), errors: channel("errors") },
      "on-error": ["errors"],
    },
  };
  await using server = await startServer({
    config,
    scripts: {
      "delete.sh": DELETE,
      "list.sh": LIST,
      "after.sh": sh("true", "After: delete.sh, list.sh", "AfterFailure: delete.sh"),
      "self.sh": sh("echo real", "Preview: alias.sh"),
      "broken.sh": sh("echo real", "Preview: fails.sh"),
      "fails.sh": sh("echo no disk >&2; exit 1", "NotifyError: none"),
      "doubt.sh": sh("echo ran", "Approve: ann or the lead on duty"),
      "first.sh": sh("true", "Access: carl"),
      "second.sh": sh(
        "true",
        "After: first.sh",
        "Approve: ann",
        "Param: note=Text",
        "NotifyError: none",
      ),
      "plain.sh": sh("true", "Approve: ann", "NotifyError: none"),
    },
    prepare: ({ directory }) => Deno.symlinkSync("self.sh", directory.at("scripts/alias.sh")),
  });
  server.headers = bearer("admin");
  const ask = (name) => server.run("delete.sh", as(name, values()));
  const decide = (id, verb, name, init) =>
    server.call(`runs/${id}/${verb}`, as(name, { method: "POST", ...init }));
  const preview = (name, init) =>
    server.call(`scripts/${name}/preview`, { method: "POST", ...init });
  const tool = async (name, given) => {
    const call = {
      jsonrpc: "2.0",
      id: 1,
      method: "tools/call",
      params: { name, arguments: given },
    };
    return (await server.get("/mcp", as("bob", json(call)))).result.content[0].text;
  };

  await t.step("a preview gets the checked values, and the script does not run", async () => {
    assert.equal(
      (await preview("delete.sh", as("carl", values()))).text,
      "would 31 a,b *** preview\n",
    );
    assert.equal((await preview("delete.sh", form(["days", "3"]))).status, 400);
    assert.equal(
      await tool("webact_preview_delete_sh", { days: 40, list: "c" }),
      "would 40 c  preview\n",
    );
    const [own, failed] = [await preview("self.sh"), await preview("broken.sh")];
    assert.deepEqual([own.status, failed.status, failed.text], [409, 500, "no disk\n"]);
    assert.match((await server.script("self.sh")).problems[0].message, /has a Preview itself/);
    assert.deepEqual((await server.runs()).map(({ trigger }) => trigger), Array(3).fill("preview"));
  });

  await t.step(
    "a request outlives a crash, and only another who is named lets it run",
    async () => {
      const sync = await server.runsync("delete.sh", values());
      assert.deepEqual([sync.status, /Use run/.test(sync.text)], [409, true]);
      const id = await ask("bob");
      await until(() =>
        told.some((text) => text.startsWith("/chat") && text.endsWith(`#/run/${id}`))
      );
      const { approval } = await until(async () => {
        const run = await server.get(`runs/${id}`, as("ann"));
        return run.approval.preview && run;
      });
      await server.finished(approval.preview);
      await server.restart("SIGKILL");

      assert.equal(
        await server.get(`runs/${approval.preview}/stdout`, as("ann")),
        "would 31 a,b *** preview\n",
      );
      const seenBy = async (name) => [
        (await server.get("attention", as(name))).items.filter(({ kind }) => kind === "approval")
          .length,
        (await server.get("runs?state=queued", as(name))).runs.length,
      ];
      assert.deepEqual(await Promise.all(["ann", "bob", "carl", "admin"].map(seenBy)), [
        [1, 1],
        [0, 1],
        [0, 0],
        [0, 1],
      ]);
      for (const [name, status] of [["bob", 403], ["admin", 403], ["carl", 404]]) {
        assert.equal((await decide(id, "approve", name)).status, status, name);
      }
      const both = await Promise.all(
        [1, 2].map(() => decide(id, "approve", "ann", json({ comment: "fine" }))),
      );
      assert.deepEqual(both.map(({ status }) => status).sort(), [200, 409]);
      const run = await server.finished(id);
      assert.deepEqual([run.approval.state, run.approval.by, run.approval.comment], [
        "approved",
        "ann",
        "fine",
      ]);
      assert.equal(await server.get(`runs/${id}/stdout`), "deleted 31 a,b\n");
      for (const gone of [id, approval.preview]) {
        assert.equal(
          (await server.call(`runs/${gone}`, as("ann"))).status,
          404,
        );
      }
    },
  );

  await t.step("an assistant is told that it waits, and a rejection starts nothing", async () => {
    const [, id] = /^Run (\d+) .* waits for approval by ann or bob/.exec(
      await tool("delete_sh", { days: 50 }),
    );
    const { code } = await webact([
      "reject",
      id,
      "-m",
      "too many",
      "--url",
      server.url,
      "--token",
      tokenOf("ann"),
    ]);
    assert.equal(code, 0);
    assert.match(await tool("webact_get_run", { id }), /"cancelled".*Rejected by ann: too many/);
    assert.deepEqual((await server.get(`runs/${id}`)).followers, []);
    const { entries } = await server.get("audit?user=ann");
    assert.deepEqual(entries.map(({ action }) => action), ["reject", "approve"]);
  });

  await t.step(
    "a request ends with its token or its text, and error recipients hear of it",
    async () => {
      const [ofCarl, ofBob] = [await ask("carl"), await ask("bob")];
      const [follower] =
        (await server.finished(await server.run("first.sh", as("carl")))).followers;
      await server.reload({ ...config, auth: { tokens: TOKENS.slice(0, 3) } });
      for (const id of [ofCarl, follower]) {
        assert.match((await server.finished(id)).reason, /token of carl has gone/);
      }
      server.write("delete.sh", sh("echo other", ...ASKING));
      assert.equal((await decide(ofBob, "approve", "ann")).status, 409);
      const { state, approval, startedAt } = await server.finished(ofBob);
      assert.deepEqual([state, approval.state, startedAt], ["cancelled", "expired", null]);
      await becomes(
        () => told.filter((text) => /^.errors.*delete.sh cancelled/.test(text)).length,
        2,
      );
    },
  );

  await t.step("a line in doubt, or a value that cannot be shown, starts nothing", async () => {
    assert.match((await server.runsync("doubt.sh")).text, /may be meant as the key/);
    const hidden = await server.call("scripts/second.sh/run", json({ note: "evil\0" }));
    assert.match(hidden.text, /to be shown for approval/);
  });

  await t.step("requests are bounded for each requester", async () => {
    for (let count = 0; count < 20; count++) await server.run("plain.sh", as("bob"));
    assert.equal(
      (await server.call("scripts/plain.sh/run", as("bob", { method: "POST" }))).status,
      429,
    );
    await server.run("plain.sh");
    assert.equal((await server.script("plain.sh")).queued, 21);
  });

  await t.step("a rename rewrites Preview, and without auth nothing can be approved", async () => {
    await server.get("scripts/fails.sh/rename", json({ name: "look.sh" }));
    assert.match(await server.get("scripts/broken.sh/content"), /^# Preview: look.sh$/m);
    server.configure({});
    await server.restart();
    assert.match(
      (await server.call("scripts/plain.sh/run", { method: "POST" })).text,
      /without auth/,
    );
    assert.deepEqual([...new Set((await server.runs("plain.sh")).map(({ state }) => state))], [
      "cancelled",
    ]);
    await becomes(() => server.leftovers(), []);
  });
});
