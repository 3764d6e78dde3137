import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { outputOf, testWith } from "../support/machine.ts";
import { borrowServer } from "../support/shared-server.ts";
import { collect } from "../support/streams.ts";
import { until } from "../support/wait.ts";
import { gate, sh, startServer } from "../support/webact.ts";

const version = (label) => sh(`echo ${label}`, `Category: ${label}`);

testWith(["git"], "outside changes are noticed with no request to prompt it", async () => {
  await using server = await startServer({ scripts: { job: version("first") } });
  const { at, write } = server.directory;
  const git = (...args) =>
    outputOf(["git", "-c", "user.name=t", "-c", "user.email=t@example.invalid", ...args]);
  const replaceLink = (target, link) => {
    Deno.symlinkSync(at(target), at("link"));
    Deno.renameSync(at("link"), at(link));
  };
  await using stream = collect(await server.fetch("events"));
  const changes = {
    inPlace: () => server.write("job", version("inPlace")),
    byRename: () =>
      Deno.renameSync(server.write(".job.tmp", version("byRename")), at("scripts/job")),
    async pulled() {
      write("origin/job", version("cloned"), 0o755);
      await git("-C", at("origin"), "init");
      await git("-C", at("origin"), "add", ".");
      await git("-C", at("origin"), "commit", "-m", "1");
      Deno.removeSync(at("scripts"), { recursive: true });
      await git("clone", at("origin"), at("scripts"));
      await until(async () => (await server.get("scripts"))[0].script.category[0] === "cloned");
      write("origin/job", version("pulled"), 0o755);
      await git("-C", at("origin"), "commit", "-am", "2");
      await git("-C", at("scripts"), "pull");
    },
    directoryLink() {
      write("one/job", version("directoryLink"), 0o755);
      Deno.renameSync(at("scripts"), at("former"));
      replaceLink("one", "scripts");
    },
    directoryRelinked() {
      write("two/job", version("directoryRelinked"), 0o755);
      replaceLink("two", "scripts");
    },
    fileLink() {
      write("target", version("fileLink"), 0o755);
      replaceLink("target", "scripts/job");
    },
    linkTarget: () => write("target", version("linkTarget"), 0o755),
  };
  for (const [label, change] of Object.entries(changes)) {
    const seen = stream.events.length;
    await change();
    await until(() => stream.events.slice(seen).some(({ name }) => name === "job"));
    await until(async () => (await server.get("scripts"))[0]?.script.category[0] === label);
  }
  const seen = stream.events.length;
  Deno.chmodSync(at("target"), 0o644);
  await until(() => stream.events.length > seen);
  assert.match((await server.script("job")).problems[0].message, /execute bit/);
});

Deno.test("a change that sends no event is found by the rescan", async () => {
  await using server = await startServer({ scripts: { job: version("first") } });
  await using stream = collect(await server.fetch("events"));
  // A write through a hard link elsewhere is not reported for the script directory.
  Deno.linkSync(server.directory.at("scripts/job"), server.directory.at("elsewhere"));
  server.directory.write("elsewhere", version("second"), 0o755);
  await until(() => stream.events.some(({ change }) => change === "changed"));
});

Deno.test("with monitor-scripts off, requests see the file as it is now", async () => {
  await using server = await startServer({ config: { "monitor-scripts": false } });
  for (const label of ["aaa", "bbb", "ccc"]) {
    server.write("job", version(label));
    assert.deepEqual((await server.get("scripts"))[0].script.category, [label]);
    assert.equal((await server.runsync("job")).text, `${label}\n`);
  }
});

Deno.test("only scripts are listed, and one bad file affects no other", async () => {
  await using server = await startServer({
    prepare(server) {
      for (const name of [".hidden", "x~", "#x#", "x.swp", "sub/dir"]) server.write(name, sh(""));
      server.write("notes.txt", "Some notes", 0o644);
      server.write("no bit", sh(""), 0o644);
      server.write("größe ü.sh", sh("echo ok"));
      server.write("bare", "echo bare");
      server.write("garbage", new Uint8Array([0, 1, 2, 255]));
      Deno.symlinkSync("/bin/echo", server.directory.at("scripts/echo"));
      Deno.symlinkSync("loop", server.directory.at("scripts/loop"));
      return outputOf(["mkfifo", "-m", "755", server.directory.at("scripts/pipe")]);
    },
  });
  const names = (await server.get("scripts")).map(({ script }) => script.name);
  assert.deepEqual(names, ["bare", "echo", "garbage", "größe ü.sh", "no bit"]);
  assert.equal((await server.runsync("größe ü.sh")).text, "ok\n");
  assert.equal((await server.runsync("bare")).text, "bare\n");
  assert.match((await server.runsync("echo")).text, /-cmVxdWVzdA==\n$/);
  assert.equal((await server.runsync("garbage")).status, 500);
});

Deno.test("a script saved on Windows lists and runs like a clean one, and is not altered", async () => {
  await using server = await borrowServer({ scripts: { ".lib": "GREETING=hello" } });
  const clean = sh('. "$(dirname "$0")/.lib"\necho "$GREETING"', "Category: A", "", "Café");
  const crlf = clean.replaceAll("\n", "\r\n");
  const utf16 = Buffer.from(`\ufeff${crlf}`, "utf16le");
  const files = {
    crlf: Buffer.from(crlf),
    bom: Buffer.from(`\ufeff${clean}`),
    utf16le: utf16,
    utf16be: Buffer.from(utf16).swap16(),
    cp1252: Buffer.from(crlf, "latin1"),
  };
  for (const [name, bytes] of Object.entries(files)) {
    const path = server.write(name, bytes);
    const { category, description, problems } = await server.script(name);
    assert.deepEqual([category, description, problems], [["A"], "Café", []], name);
    assert.equal((await server.runsync(name)).text, "hello\n", name);
    assert.deepEqual(Buffer.from(Deno.readFileSync(path)), bytes);
  }
});

Deno.test("a script that cannot start is a failed run whose stderr says why", async () => {
  await using server = await borrowServer();
  for (
    const [text, mode, cause] of [
      [sh(""), 0o644, /execute bit/],
      ["#!/no/such/shell\n", 0o755, /"\/no\/such\/shell" does not exist/],
      ["#!/usr/bin/env no-such-language\n", 0o755, /"no-such-language" is not on the PATH/],
    ]
  ) {
    server.write("job", text, mode);
    assert.match((await server.script("job")).problems[0].message, cause);
    const run = await server.finished(await server.run("job"));
    assert.equal(run.state, "failed");
    assert.match(await server.get(`runs/${run.id}/stderr`), cause);
  }
});

Deno.test("a save leaves a run in progress its old text, and a symlink a symlink", async () => {
  await using server = await borrowServer();
  const { at, write, read } = server.directory;
  const long = sh(`echo begun; ${gate()}\n${"# padding\n".repeat(5000)}echo old`);
  Deno.symlinkSync(write("target", long, 0o755), at("scripts/job"));
  const id = await server.run("job");
  await server.printed(id, /begun/);
  await server.get("scripts/job", { method: "PUT", body: sh("echo new") });
  server.open();
  await server.finished(id);
  assert.equal(await server.get(`runs/${id}/stdout`), "begun\nold\n");
  assert.ok(Deno.lstatSync(at("scripts/job")).isSymlink);
  assert.equal(read("target"), sh("echo new"));
});
