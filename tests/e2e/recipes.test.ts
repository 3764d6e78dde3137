import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { basic, bearer, token, tokenOf, user } from "../support/accounts.ts";
import { startChats } from "../support/chat.ts";
import { command, outputOf, ROOT, temporaryDirectory, testWith } from "../support/machine.ts";
import { becomes, until } from "../support/wait.ts";
import { startServer, WEBACT } from "../support/webact.ts";

const blocksOf = (manual, language) =>
  [...manual.matchAll(new RegExp("```" + language + "\n(.*?)```", "gs"))].map(([, text]) => text);

testWith(["git"], "the manual's recipes work as they are printed", async () => {
  using srv = temporaryDirectory();
  await using chats = startChats();
  const manual = Deno.readTextFileSync(`${ROOT}docs/recipes.md`).replaceAll("/srv", srv.path)
    .replace("https://ntfy.example.org", `${chats.url}/ntfy`);
  const blocks = (language) => blocksOf(manual, language);
  const [backup, deploy, banner, status] = blocks("sh");
  const [copy, pull] = blocks("sh").slice(8);
  const git = (...args) =>
    outputOf(["git", "-c", "user.name=Test", "-c", "user.email=test@example.test", ...args], {
      cwd: srv.path,
    });
  const push = async (scripts) => {
    for (const [name, text] of Object.entries(scripts)) srv.write(`forge/${name}`, text, 0o755);
    await git("-C", "forge", "add", ".");
    await git("-C", "forge", "commit", "-m", "Add scripts");
  };
  await git("init", "-b", "main", "forge");
  await push({ backup, deploy, banner, status, "pull.sh": pull });
  await git("clone", "forge", "scripts");
  const config = Object.assign(
    { "script-dir": srv.at("scripts") },
    ...blocks("jsonc").map((text) => JSON.parse(text.replace(/,(\s*[}\]])/g, "$1"))),
  );
  config.secrets.scripts = config.secrets.deploy;
  await using server = await startServer({
    config,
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
  assert.equal((await server.get("scripts", { headers: basic("support") })).length, 1);
  assert.ok(Number.isInteger((await server.runsync("status")).json.percentUsed));

  Deno.symlinkSync("copy-to-disk", srv.at("forge/copy-to-nas"));
  await push({ "copy-to-disk": copy });
  assert.equal((await server.runsync("pull.sh", { body, headers })).status, 200);
  server.headers = admin.headers;
  for (const target of ["disk", "nas"]) {
    const name = `copy-to-${target}`;
    const { nextRun, problems } = await until(() => server.script(name));
    assert.deepEqual([Boolean(nextRun), problems], [true, []]);
    assert.equal((await server.runsync(name)).status, 500);
    Deno.mkdirSync(srv.at(target));
    await server.runsync(name);
    assert.match(await outputOf(["tar", "-tzf", srv.at(target, "documents.tar.gz")]), /letter.txt/);
    assert.deepEqual((await server.runs(name)).map(({ state }) => state), ["failed", "succeeded"]);
  }
});

testWith(["curl"], "the recipes for a job elsewhere and for watching Webact work too", async () => {
  const pings = [];
  await using monitor = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    ({ url }) => Response.json(pings.push(new URL(url).pathname)),
  );
  const manual = Deno.readTextFileSync(`${ROOT}docs/recipes.md`)
    .replace("https://monitor.example.org", `http://127.0.0.1:${monitor.addr.port}`);
  const [deadMan, report, heartbeat, ask] = blocksOf(manual, "sh").slice(4);
  await using server = await startServer({
    scripts: { "laptop-backup": deadMan.replace("26h", "1s"), heartbeat },
    config: { secrets: { laptop: "ITS SECRET" }, auth: { tokens: [token("watch", "admin")] } },
  });
  server.headers = { Authorization: `Bearer ${tokenOf("watch")}` };
  const elsewhere = async (line) => {
    const text = line.replace("https://webact.example.org", server.url)
      .replace("webact status", '"$@" status');
    const env = { WEBACT_TOKEN: tokenOf("watch") };
    return (await command(["sh", "-c", text, "sh", ...WEBACT], { env })).stdout;
  };
  await until(async () => /^overdue +laptop-backup/m.test(await elsewhere(ask)));
  const { id } = JSON.parse(await elsewhere(report));
  assert.equal((await server.finished(id)).state, "succeeded");
  server.write("laptop-backup", deadMan);
  await becomes(() => elsewhere(ask), "");

  assert.ok((await server.script("heartbeat")).nextRun);
  await server.run("heartbeat");
  await until(() => pings.includes("/ping/webact"));
  await server.stop();
  assert.notEqual(await elsewhere(ask), "");
});

Deno.test("with the recipe, an assistant asks for a restart and cannot do one", async () => {
  const restart = blocksOf(Deno.readTextFileSync(`${ROOT}docs/recipes.md`), "sh").at(-1);
  await using server = await startServer({
    scripts: { "restart.sh": restart.replace("sudo systemctl", "echo systemctl") },
    config: {
      auth: {
        users: [user("admin", "admin")],
        tokens: [token("assistant", "operator", ["restart.sh"])],
      },
    },
  });
  const assistant = bearer("assistant");
  const call = async (name, given) =>
    (await server.get("/mcp", {
      headers: { ...assistant, "Content-Type": "application/json" },
      body: JSON.stringify({
        jsonrpc: "2.0",
        id: 1,
        method: "tools/call",
        params: { name, arguments: given },
      }),
    })).result.content[0].text;
  const said = await call("restart_sh", { service: "nginx", reason: "It answers 502" });
  const [, id] = /^Run (\d+) .* waits for approval by admin/.exec(said);
  const approveAs = async (headers) =>
    (await server.call(`runs/${id}/approve`, { method: "POST", headers })).status;
  assert.equal(await approveAs(assistant), 403);
  assert.equal(await approveAs(basic("admin")), 200);
  assert.match(
    await call("webact_get_run", { id, wait_seconds: 30 }),
    /systemctl restart nginx.*Restarted nginx/,
  );
});
