import assert from "node:assert/strict";
import { browserTest, button, sees, seriousAxeFindings } from "../../support/browser.ts";
import { becomes } from "../../support/wait.ts";
import { sh, startServer } from "../../support/webact.ts";

const deploy = (...more) =>
  sh(
    "true",
    "Confirm: This goes live.",
    ...more,
    "Param: host=Choice choices=hosts required",
    "Param: tags=Choices(web,db,mail) default=web max=2",
    'Param: version=Line pattern=v\\d+ help="A v and a number, as in v12"',
    "Param: day=Date default=yesterday",
    "Param: at=DateTime",
    "Param: key=Password",
  );

browserTest(
  "a link fills the form in, which checks, survives an edit, and shows what it will run",
  async (page, { expectErrors }) => {
    expectErrors(/503/);
    await using server = await startServer({
      config: { "time-zone": "Europe/Berlin" },
      scripts: { deploy: deploy(), hosts: sh("echo no inventory >&2; exit 1") },
    });
    const field = (name) => page.getByLabel(name, { exact: true });
    await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
    await page.goto(
      `${server.url}/app#/show/deploy?version=12&day=01/02/2027&at=2027-01-31T08:30Z&key=x`,
    );
    await sees(page, "no inventory");
    await sees(page, "The link's key was left out");
    await field("version").press("Enter");
    await sees(page, "This is required");
    server.write("hosts", sh("seq 2000 | sed 's/.*/h&\\tHost &/'"));
    await button(page, "Try again").click();
    await field("Search the choices").fill("host 1999");
    await page.keyboard.press("Enter");
    await becomes(() => field("host").inputValue(), "h1999");
    assert.equal(await field("at").inputValue(), "2027-01-31T09:30");

    await button(page, "Run").click();
    await sees(page, "This is not in the right form: A v and a number");
    await sees(page, "Day or month may come first");
    assert.deepEqual(await seriousAxeFindings(page), []);
    await field("version").fill("v12");
    await field("day").fill("31.01.2027");
    await field("web").uncheck();
    await field("key").fill("s3cret");
    server.write("deploy", deploy("Param: dry=Boolean"));
    await field("dry").check();

    await button(page, "Copy link").click();
    await sees(page, "Copied a link");
    assert.equal(
      decodeURIComponent((await page.evaluate(() => navigator.clipboard.readText())).split("?")[1]),
      "dry=true&host=h1999&tags=&version=v12&day=31.01.2027&at=2027-01-31T09:30",
    );
    await button(page, "Run").click();
    await becomes(() => page.locator("dialog dd").allTextContents(), [
      "Yes",
      "Host 1999 (h1999)",
      "(none)",
      "v12",
      "31.01.2027",
      "2027-01-31 09:30 (Europe/Berlin)",
      "••••••",
    ]);
    assert.deepEqual(await server.runs("deploy"), []);
    await button(page, "Run it").click();
    await page.waitForURL(/#\/run\//);
    assert.partialDeepStrictEqual((await server.runs("deploy"))[0], {
      params: {
        dry: "true",
        host: "h1999",
        tags: "",
        version: "v12",
        day: "2027-01-31",
        at: "2027-01-31T08:30:00Z",
      },
      omittedParams: ["key"],
    });
  },
);
