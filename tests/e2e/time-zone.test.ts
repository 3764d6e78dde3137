import assert from "node:assert/strict";
import { command, mayMount, temporaryDirectory, UNSHARE } from "../support/machine.ts";
import { sh, startServer, WEBACT, webact } from "../support/webact.ts";

const ZONES = "/usr/share/zoneinfo";
const next = (
  month,
) => ["calendar", "03:00", "--count", "1", "--from", `2027-${month}-01T12:00:00Z`];
const timeIn = ({ stdout, stderr }) => stderr + /T(\d\d:\d\d)/.exec(stdout)[1];

Deno.test("the system's zone is the one that date uses, however TZ gives it", async () => {
  using directory = temporaryDirectory();
  const copy = (zone) => directory.write(zone.slice(-5), Deno.readFileSync(`${ZONES}/${zone}`));
  for (
    const [TZ, winter, summer] of [
      [`:${ZONES}/Europe/Berlin`, "02:00", "01:00"],
      [":America/New_York", "08:00", "07:00"],
      [copy("Europe/Dublin"), "03:00", "02:00"],
      [copy("Australia/Lord_Howe"), "16:00", "16:30"],
      [copy("Asia/Kathmandu"), "21:15", "21:15"],
      ["CET-1CEST,M3.5.0,M10.5.0/3", "02:00", "01:00"],
      ["UTC+3", "06:00", "06:00"],
      ["", "03:00", "03:00"],
    ]
  ) {
    const answers = await Promise.all(
      ["01", "07"].map((month) => webact(next(month), { env: { TZ } })),
    );
    assert.deepEqual(answers.map(timeIn), [winter, summer], TZ);
  }
});

Deno.test({
  name: `a zone mounted over /etc/localtime counts${
    mayMount ? "" : " (skipped: no user namespaces)"
  }`,
  ignore: !mayMount,
  async fn() {
    const mount = `mount --bind ${ZONES}/Europe/Berlin /etc/localtime && unset TZ && exec "$@"`;
    const launcher = [...UNSHARE, "sh", "-c", mount, "sh"];
    assert.equal(timeIn(await command([...launcher, ...WEBACT, ...next("07")])), "01:00");
    await using server = await startServer({ config: { "time-zone": null }, launcher });
    assert.match(server.log, /time-zone=Europe\/Berlin/);
  },
});

Deno.test("a zone that cannot be told is said in the log and on the scripts that depend on it", async () => {
  const env = { TZ: "Europe/Berln" };
  await using server = await startServer({
    scripts: {
      local: sh("", "Schedule: 03:00"),
      zoned: sh("", "Schedule: 03:00 PST"),
      british: sh("", "Schedule: 03:00 BST"),
    },
    config: { "time-zone": null },
    env,
  });
  const doubt = /from TZ="Europe\/Berln", so UTC is used; set time-zone/;
  assert.match(server.log, doubt);
  assert.match((await webact(next("07"), { env })).stderr, doubt);
  assert.match((await server.script("local")).problems[0].message, doubt);
  const { problems, nextRun } = await server.script("zoned");
  assert.deepEqual(problems, []);
  assert.match(nextRun, /T1[01]:00:00Z$/);
  assert.match((await server.script("british")).problems[0].message, /BST is Asia\/Dhaka/);
});
