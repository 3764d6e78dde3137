import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { basic, user } from "../support/accounts.ts";
import { startChats } from "../support/chat.ts";
import { outputOf, ROOT, temporaryDirectory, testWith } from "../support/machine.ts";
import { until } from "../support/wait.ts";
import { startServer } from "../support/webact.ts";

testWith(["git"], "the manual's recipes work as they are printed", async () => {
  using srv = temporaryDirectory();
  await using chats = startChats();
  const manual = Deno.readTextFileSync(`${ROOT}docs/recipes.md`).replaceAll("/srv", srv.path)
    .replace("https://ntfy.example.org", `${chats.url}/ntfy`);
  const blocks = (language) =>
    [...manual.matchAll(new RegExp("```" + language + "\n(.*?)```", "gs"))].map(([, text]) => text);
  const [backup, deploy, banner, status] = blocks("sh");
  await using server = await startServer({
    scripts: { backup, deploy, banner, status },
    config: Object.assign(
      ...blocks("jsonc").map((text) => JSON.parse(text.replace(/,(\s*[}\]])/g, "$1"))),
    ),
    prepare: ({ directory }) =>
      ["admin", "support"].forEach((name) =>
        directory.write(`${name}.hash`, user(name)["password-hash"])
      ),
  });
  const admin = { headers: basic("admin") };
  assert.deepEqual(
    (await server.get("scripts", admin)).flatMap(({ script }) => script.problems),
    [],
  );

  assert.equal((await server.runsync("backup", admin)).status, 500);
  srv.write("documents/letter.txt", "Dear all");
  Deno.mkdirSync(srv.at("backups"));
  await server.runsync("backup", admin);
  assert.match(
    await outputOf(["tar", "-tzf", srv.at("backups", srv.list("backups")[0])]),
    /letter.txt/,
  );
  await until(() => chats.received.length === 2);
  assert.match(chats.received.map(({ shown }) => shown).join(), /backup failed.*recovered/s);

  const git = (...args) =>
    outputOf(["git", "-c", "user.name=Test", "-c", "user.email=test@example.test", ...args], {
      cwd: srv.path,
    });
  await git("init", "origin");
  await git("clone", "origin", "site");
  await git("-C", "origin", "commit", "--allow-empty", "-m", "First page");
  const body = JSON.stringify({
    ref: "refs/heads/main",
    after: await git("-C", "origin", "rev-parse", "HEAD"),
  });
  const headers = {
    "X-Hub-Signature-256": `sha256=${
      createHmac("sha256", "THE SECRET").update(body).digest("hex")
    }`,
  };
  assert.match(
    (await server.runsync("deploy", { body, headers })).text,
    /Now serving \w+: First page/,
  );

  await server.runsync("banner", { query: "?text=Back+at+noon", headers: basic("support") });
  assert.equal(srv.read("site/banner.txt"), "Back at noon");
  assert.ok(Number.isInteger((await server.runsync("status")).json.percentUsed));
});
