import assert from "node:assert/strict";
import { bearer, token } from "../support/accounts.ts";
import { outputOf, testWith } from "../support/machine.ts";
import { form, gate, json, sh, startServer } from "../support/webact.ts";

const NO_IDENTITY = { GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" };
const git = (server, ...args) => outputOf(["git", "-C", server.directory.at("scripts"), ...args]);
const put = (body, headers) => ({ method: "PUT", body, headers });

testWith(["git"], "each save and delete commits that file alone, as its user", async () => {
  await using server = await startServer({
    config: { auth: { tokens: [token("deployer", "admin")] } },
    env: NO_IDENTITY,
    async prepare(server) {
      server.write("staged.txt", "other work", 0o644);
      await git(server, "init");
      await git(server, "add", ".");
    },
  });
  server.headers = bearer("deployer");
  // git would read this name as an option or a pattern, were it not told otherwise.
  const path = `scripts/${encodeURIComponent("-* ü")}`;
  await server.get(`${path}?message=--amend $(id)`, put(sh("echo 1")));
  await server.get(path, form(["script", sh("echo 2"), "x"], ["commitMsg", "Second"]));
  assert.deepEqual((await server.get(path, put(sh("echo 2")))).git, {
    revision: null,
    error: null,
  });
  await server.get(path, { method: "DELETE" });

  const { revisions } = await server.get(`${path}/history`);
  assert.deepEqual(
    revisions.map(({ author, message }) => `${author}: ${message}`),
    ["deployer: Delete -* ü", "deployer: Second", "deployer: --amend $(id)"],
  );
  assert.equal(await server.get(`${path}/content?revision=${revisions[2].id}`), sh("echo 1"));
  assert.equal((await server.call(`${path}/content?revision=--output=x`)).status, 400);
  assert.equal(await git(server, "status", "--short"), "A  staged.txt");
});

testWith(["git"], "git.enabled makes the repository, and a git failure loses no save", async () => {
  await using server = await startServer({ config: { git: { enabled: true } }, env: NO_IDENTITY });
  assert.match((await server.get("scripts/job", put(sh("echo 1")))).git.revision, /^[\da-f]{40}$/);
  server.write(".git/index.lock", "");
  assert.match((await server.get("scripts/job", put(sh("echo 2")))).git.error, /index\.lock/);
  assert.equal((await server.runsync("job")).text, "2\n");
});

Deno.test("of two saves from one version, one is 412; so is a name that is taken", async () => {
  await using server = await startServer({ scripts: { job: sh("echo 0") } });
  const ifMatch = { "If-Match": (await server.call("scripts/job/content")).headers.get("etag") };
  const texts = [sh("echo 1"), sh("echo 2")];
  const answers = await Promise.all(
    texts.map((text) => server.call("scripts/job", put(text, ifMatch))),
  );
  const statuses = answers.map(({ status }) => status);
  assert.deepEqual(statuses.toSorted(), [200, 412]);
  assert.equal((await server.call("scripts/job", put("x", { "If-None-Match": "*" }))).status, 412);
  assert.equal(
    (await server.call("scripts/job", { method: "DELETE", headers: ifMatch })).status,
    412,
  );
  assert.equal(await server.get("scripts/job/content"), texts[statuses.indexOf(200)]);
  assert.deepEqual(await server.get("scripts/job/history"), { revisions: [] });
});

const inRepository = (scripts) =>
  startServer({ scripts, env: NO_IDENTITY, prepare: (server) => git(server, "init") });

async function versionsOf(server, name) {
  const { revisions } = await server.get(`scripts/${name}/history`);
  const contents = revisions.map(({ id }) => server.call(`scripts/${name}/content?revision=${id}`));
  return (await Promise.all(contents)).map(({ text }) => /echo (\w+)/.exec(text)?.[1]);
}

testWith(["git"], "what came from disk is kept before a save or delete replaces it", async () => {
  await using server = await inRepository({
    job: sh("echo disk"),
    gone: sh("echo only"),
    ignored: sh("echo mine"),
  });
  await server.get("scripts/job", put(sh("echo saved")));
  server.write("job", sh("echo theirs"));
  await server.get("scripts/job", put(sh("echo overwritten")));
  assert.deepEqual(await versionsOf(server, "job"), ["overwritten", "theirs", "saved", "disk"]);
  await server.get("scripts/gone", { method: "DELETE" });
  assert.deepEqual(await versionsOf(server, "gone"), [undefined, "only"]);

  server.write(".gitignore", "ignored");
  for (const word of ["one", "two"]) await server.get("scripts/ignored", put(sh(`echo ${word}`)));
  const kept = server.directory.list("scripts").filter((name) => name.startsWith(".webact-kept"));
  assert.deepEqual(kept.map((name) => server.directory.read(`scripts/${name}`)), [sh("echo mine")]);
});

testWith(
  ["git"],
  "a slow hook holds no save past the limit, and a commit that was made counts",
  async () => {
    await using server = await inRepository({});
    const hook = `for i in $(seq 1200); do [ -d "$TEST_DIR" ] && sleep 0.1; done`;
    server.write(".git/hooks/post-commit", sh(hook));
    const { git: made } = await server.get("scripts/job", put(sh("echo 1")));
    assert.deepEqual(made, { revision: await git(server, "rev-parse", "HEAD"), error: null });

    server.write(".git/hooks/pre-commit", sh(hook));
    for (
      const { git } of await Promise.all(
        ["a", "b"].map((name) => server.get(`scripts/${name}`, put(sh("")))),
      )
    ) {
      assert.match(git.error, /hooks did not finish in time/);
    }
    Deno.removeSync(server.directory.at("scripts/.git/hooks"), { recursive: true });
    assert.equal((await server.get("scripts/job", put(sh("echo 2")))).git.error, null);
  },
);

testWith(["git"], "a repository that git refuses is an error, not an empty history", async () => {
  await using server = await startServer({
    scripts: { job: sh("") },
    env: { ...NO_IDENTITY, GIT_TEST_ASSUME_DIFFERENT_OWNER: "1" },
    prepare: (server) => git(server, "init"),
  });
  const { status, json } = await server.call("scripts/job/history");
  assert.equal(status, 409);
  assert.match(json.error.message, /safe\.directory/);
});

testWith(
  ["git"],
  "a rename takes history, state, schedule and pause along, and overwrites nothing",
  async () => {
    const body =
      `echo x >> "$WEBACT_STATE_DIR/count"; wc -l < "$WEBACT_STATE_DIR/count"; echo first >&2; ${gate()}`;
    await using server = await inRepository({ other: sh(""), gone: sh("") });
    await server.get("scripts/old", put(sh(body, "Schedule: 2199-01-01", "CatchUp: true")));
    const rename = (from, name) => server.call(`scripts/${from}/rename`, json({ name }));
    await server.run("old");
    assert.match((await rename("old", "new")).json.error.message, /unfinished runs/);
    server.open();
    await server.finished("1");
    await server.runsync("gone");
    await server.get("scripts/gone", { method: "DELETE" });
    for (
      const [name, status] of [["other", 409], ["gone", 409], ["old", 409], ["../x", 400], [
        "",
        400,
      ]]
    ) {
      assert.equal((await rename("old", name)).status, status, name);
    }
    await server.get("scripts/old/pause", json({ until: "1h" }));
    assert.equal((await rename("old", "new")).json.git.error, null);

    for (const restarts of [false, true]) {
      if (restarts) await server.restart();
      assert.equal((await server.call("scripts/old")).status, 404);
      assert.partialDeepStrictEqual(await server.get("scripts/new"), {
        script: { nextRun: "2199-01-01T00:00:00Z", paused: { all: false } },
        output: { runId: "1" },
      });
    }
    assert.equal((await server.runsync("new")).text.trim(), "2");
    assert.deepEqual((await server.runs("new")).map(({ script }) => script), ["new", "new"]);
    assert.deepEqual(await versionsOf(server, "new"), ["x", "x"]);

    const { deleted } = await server.get("deleted");
    assert.deepEqual(deleted.map(({ name }) => name), ["gone"]);
    assert.equal(await server.get(`scripts/gone/content?revision=${deleted[0].id}`), sh(""));
  },
);
