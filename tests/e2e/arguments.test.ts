import assert from "node:assert/strict";
import { bearer, token } from "../support/accounts.ts";
import { mayMount, testWith, UNSHARE } from "../support/machine.ts";
import { borrowServer } from "../support/shared-server.ts";
import { until } from "../support/wait.ts";
import { form, json, sh, startServer, webact } from "../support/webact.ts";

const SHOW = 'for word; do printf "[%s]" "$word"; done';
const PARAMS = ["Param: days=Number", "Param: path=Line", "Param: dry run=Boolean"];

Deno.test("each word of Arguments is one argument, or none, and never an option of the caller's", async () => {
  await using server = await borrowServer({
    scripts: {
      job: sh(
        SHOW,
        `Arguments: --keep={days} "two words" {dry run:--dry-run} '' {{x}} {} {PATH}`,
        ...PARAMS,
      ),
      ended: sh(SHOW, "Arguments: -- {path}", ...PARAMS),
      none: sh(
        'echo "${1:-30}"; cat "$WEBACT_BODY_FILE"; grep -c uri "$WEBACT_REQUEST_FILE"',
        "Arguments: none",
      ),
      prose: sh("echo $#", "Arguments: the request and its body"),
    },
  });
  const path = "a b; $(id) *\n'\"";
  const fixed = "[][{x}][{}]";
  assert.equal(
    (await server.runsync("job", json({ "dry run": false }))).text,
    `[two words]${fixed}`,
  );
  assert.equal(
    (await server.runsync("job", json({ days: -3, path, "dry run": true }))).text,
    `[--keep=-3][two words][--dry-run]${fixed}[${path}]`,
  );
  for (const path of ["-rf", "a\0b", "x".repeat(70_000)]) {
    const { status, json: { error } } = await server.runsync("job", json({ path }));
    assert.deepEqual([status, error.parameter], [400, "path"]);
  }
  assert.equal((await server.runsync("ended", json({ path: "-rf" }))).text, "[--][-rf]");
  assert.equal((await server.runsync("none", { body: "body " })).text, "30\nbody 1\n");
  assert.equal((await server.runsync("prose", { body: "" })).text, "2\n");
});

Deno.test("uploads are arguments under their own names, made safe; a Password or a typo stops the script", async () => {
  await using server = await borrowServer({
    scripts: {
      job: sh(
        'for file; do echo "${file##*/} $(cat "$file")"; done',
        "Arguments: {docs}",
        "Param: docs=Files",
      ),
      secret: sh("", "Arguments: {key}", "Param: key=Password"),
      typo: sh("", "Arguments: {pth}", ...PARAMS),
      quote: sh("", 'Arguments: "open'),
    },
  });
  const names = [
    "a ü.txt",
    "a ü.txt",
    "../../x",
    "C:\\dir\\-rf",
    "..",
    "$(id);.sh",
    `${"é".repeat(300)}.pdf`,
  ];
  const { text } = await server.runsync(
    "job",
    form(...names.map((name, index) => ["docs", `${index}`, name])),
  );
  assert.deepEqual(text.trimEnd().split("\n"), [
    "a ü.txt 0",
    "a ü.txt 1",
    "x 2",
    "_rf 3",
    "_. 4",
    "_(id)_.sh 5",
    `${"é".repeat(125)}.pdf 6`,
  ]);
  assert.deepEqual(server.leftovers(), []);
  for (
    const [name, message] of [["secret", /is a Password/], ["typo", /"pth" is not one declared/], [
      "quote",
      /not closed/,
    ]]
  ) {
    const { enabled, problems } = await server.script(name);
    assert.equal(enabled, false);
    assert.match(problems[0].message, message);
  }
});

testWith(
  ["python3"],
  "a script with argparse runs from a form, the command line and a schedule",
  async () => {
    const code = `import argparse
parser = argparse.ArgumentParser()
parser.add_argument("--keep", type=int); parser.add_argument("--dry-run", action="store_true"); parser.add_argument("path")
print(*vars(parser.parse_args()).values())`;
    const keys = [
      "Arguments: --keep={days} {dry:--dry-run} {path}",
      "Param: days=Number default=30",
      "Param: dry=Boolean",
      "Param: path=Line default=/srv",
    ];
    await using server = await startServer({
      scripts: {
        job: sh(code, ...keys, "Schedule: @reboot").replace("/bin/sh", "/usr/bin/env python3"),
      },
    });
    await server.printed("1", /^30 False \/srv\n$/);
    assert.equal(
      (await server.runsync("job", form(["days", ""], ["dry", "true"], ["path", "/a b"]))).text,
      "30 True /a b\n",
    );
    assert.equal(
      (await webact(["run", "job", "days=7", "--url", server.url])).stdout,
      "7 False /srv\n",
    );
  },
);

Deno.test("WorkingDirectory is used and kept; Env is set, and shown to admins only", async () => {
  const place = (directory, ...keys) =>
    sh('pwd; echo "$A"; touch made', `WorkingDirectory: ${directory}`, ...keys);
  await using server = await startServer({
    scripts: {
      "app/.keep": "",
      "relative": place("app", "Env: A=s3cr3t = ' $x", "Env A=s3cr3t"),
      "home": place("~", 'Env: A=" padded "'),
      "missing": place("/no/such/place"),
      "unexpanded": sh("", "Env: PATH=$PATH:/opt"),
    },
    config: { auth: { tokens: [token("root", "admin"), token("ann", "operator")] } },
    prepare: (server) =>
      server.configure({ ...server.config, env: { HOME: server.directory.path, A: "config" } }),
  });
  server.headers = bearer("ann");
  const { at, list, path } = server.directory;
  assert.equal((await server.runsync("relative")).text, `${at("scripts/app")}\ns3cr3t = ' $x\n`);
  assert.deepEqual(list("scripts/app"), [".keep", "made"]);
  assert.equal((await server.runsync("home")).text, `${path}\n padded \n`);
  assert.match(
    (await server.finished(await server.run("missing"))).reason,
    /WorkingDirectory \/no\/such\/place does not exist/,
  );
  assert.match((await server.script("unexpanded")).problems[0].message, /not expanded/);
  const { script } = await server.get("scripts/relative", { headers: bearer("root") });
  assert.deepEqual(script.env, { A: "s3cr3t = ' $x" });
  assert.doesNotMatch((await server.call("scripts")).text, /s3cr3t/);
});

Deno.test({
  name: `@reboot fires once for each start of the machine or container${
    mayMount ? "" : " (skipped: no user namespaces)"
  }`,
  ignore: !mayMount,
  async fn() {
    await using server = await startServer({ scripts: { job: sh("", "Schedule: @reboot") } });
    await server.finished("1");
    server.write("late", sh("", "Schedule: @reboot"));
    await server.restart();
    assert.deepEqual([(await server.runs()).length, (await server.script("job")).problems], [
      1,
      [],
    ]);
    await server.stop();

    const otherBoot = server.directory.write("boot_id", crypto.randomUUID());
    const comeBack = server.dropScriptDir();
    await server.start({
      launcher: [
        ...UNSHARE,
        "sh",
        "-c",
        'mount --bind "$0" /proc/sys/kernel/random/boot_id && exec "$@"',
        otherBoot,
      ],
    });
    comeBack();
    await until(async () =>
      (await server.runs()).map(({ script }) => script).join() === "job,job,late"
    );
  },
});
