import assert from "node:assert/strict";
import { userInfo } from "node:os";
import { ROOT, temporaryDirectory, testWith } from "../support/machine.ts";
import { startSmtp } from "../support/mail.ts";
import { until } from "../support/wait.ts";
import { startServer, webact } from "../support/webact.ts";

const CRONTAB = `${ROOT}tests/fixtures/crontab`;

// The handling of %, \, variables and the directory was compared with Debian's cron 3.0pl1-162.
testWith(
  ["bash", "python3"],
  "imported jobs give the output that cron's rules prescribe",
  async () => {
    await using smtp = await startSmtp();
    using home = temporaryDirectory();
    await using server = await startServer({
      config: { smtp: { host: "127.0.0.1", port: smtp.port }, env: { HOME: home.path } },
      async prepare({ directory }) {
        const { code, stderr } = await webact([
          "import-crontab",
          CRONTAB,
          directory.at("scripts"),
          "--enable",
        ]);
        assert.equal(code, 1);
        assert.match(
          stderr,
          /^.*:10: MAILTO "root" is no full.*\n.*:25: not imported: .*hour 25.*\n.*:26: not imported: .*\n$/,
        );
      },
    });
    assert.deepEqual((await server.get("scripts")).flatMap(({ script }) => script.problems), []);
    await server.finished("1");
    assert.equal(
      await server.get("scripts/env.sh/output/stdout"),
      `HOME=${home.path}\nPATH=/usr/bin:/bin\nSHELL=/bin/sh\n0\n${home.path}\n`,
    );
    for (
      const [name, expected] of [
        ["printf.sh", "[two words][ padded ][$HOME/x # not a comment][a\\b][c\\d][g\\%h]"],
        ["cat.sh", "one\ntwo % three\\%four\\x\n"],
        ["tr.sh", "ONE NEWLINE\n"],
        ["print.sh", "it is 2\n"],
        ["echo.sh", ""],
      ]
    ) assert.equal((await server.runsync(name)).text, expected, name);

    const backup = await server.script("printf.sh");
    assert.match(backup.description, /Nightly \*\*backup\*\*.*\nAccess: only root/);
    assert.match(backup.nextRun, /T0[01]:30:00Z/);
    assert.equal((await server.script("cat.sh")).description, "");
    const warning = await until(() =>
      smtp.mails.find(({ subject }) => subject.endsWith("echo.sh"))
    );
    assert.match(warning.text, /--- stderr ---\na b \/bin\n/);
  },
);

Deno.test("an import is disabled, overwrites and doubles nothing, and names other users' jobs", async () => {
  using directory = temporaryDirectory();
  directory.write("s/backup.sh", "mine");
  const me = userInfo().username;
  const input =
    `\ufeffMAILTO=a@x.test\r\n0 3 * * * ${me} /opt/backup.sh -v\r\n0 4 * * * someone /opt/other\r\n`;
  const importIt = (...flags) =>
    webact(["import-crontab", "-", directory.at("s"), ...flags], { input });
  const first = await importIt("--system");
  assert.match(first.stdout, /^wrote .*backup-2.sh\n/);
  assert.match(first.stderr, /^-:3: not imported: it is a job of "someone"/);
  assert.match(
    directory.read("s/backup-2.sh"),
    /^#!\/bin\/sh\n# <webact>\n# Enabled: false\n.*\n\/opt\/backup.sh -v\n$/s,
  );
  assert.match((await importIt("--system", "--enable")).stdout, /^kept /);
  assert.deepEqual([directory.list("s"), directory.read("s/backup.sh")], [[
    "backup-2.sh",
    "backup.sh",
  ], "mine"]);
  assert.match((await importIt()).stderr, /-:2: not imported: .*use --system/);
});
