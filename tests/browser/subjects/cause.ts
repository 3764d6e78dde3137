import assert from "node:assert/strict";
import { bearer, token, user } from "../../support/accounts.ts";
import { browserTest, button, link, sees, signInAs } from "../../support/browser.ts";
import { becomes, until } from "../../support/wait.ts";
import { HANG, sh, startServer, stored } from "../../support/webact.ts";

const LOAD = `seq 1500; ${stored("1500")}
  printf '\\033[31mFATAL\\033[0m: no database\\n' >&2; seq 1501 3000; exit 1`;

browserTest(
  "on a phone, red leads to the cause, and the keyboard keeps its place",
  async (page) => {
    await using server = await startServer({
      scripts: {
        fetch: sh("", "Schedule: 2199-01-01"),
        load: sh(LOAD, "After: fetch", "Retry: 1", "RetryDelay: 10ms"),
        report: sh("", "After: load"),
        alarm: sh("", "AfterFailure: load", "Access: root"),
        slow: sh(HANG, "Timeout: 50ms"),
        wait: sh(HANG),
      },
      config: { auth: { users: [user("ann", "operator")], tokens: [token("root", "admin")] } },
    });
    server.headers = bearer("root");
    await server.run("fetch");
    await until(async () => (await server.runs("alarm")).length === 1);
    await server.runsync("slow");
    const visit = (route) => page.goto(`${server.url}/app#/${route}`);
    const texts = (selector) => async () =>
      (await page.locator(selector).allInnerTexts()).map((text) =>
        text.replace(/\s+/g, " ").trim()
      );
    const focused = (name) => becomes(texts(":focus"), [name]);
    await page.setViewportSize({ width: 390, height: 800 });
    await visit("list");
    await signInAs(page, "ann");
    await page.locator("main:focus").waitFor();

    await sees(page.locator(".script-row", { hasText: "After load" }), "Did not run: load failed");
    await button(page, "By name").click();
    await page.reload();
    await becomes(() => page.locator(".script-name").allTextContents(), [
      "fetch",
      "load",
      "report",
      "slow",
      "wait",
    ]);

    await link(page, "FATAL: no database").click();
    await becomes(texts(".steps li"), [
      "fetch #1 Succeeded",
      "load #2 · attempt 1 Failed",
      "load #3 · attempt 2 Failed",
      "report Did not run",
    ]);
    await sees(page, "End of the log, lines 2,002–3,001");
    await button(page, "stderr").locator(".dot.bad").waitFor();
    await page.locator(".cause").press("Enter");
    await becomes(texts(".wanted"), ["FATAL: no database"]);
    const log = await server.get("runs/3/log?plain=true");
    assert.ok(log.includes("no database\n") && log.endsWith("3000\n"));
    assert.match(await link(page, "Download").getAttribute("href"), /log\?plain=true$/);
    await button(page, "Full window").press("Enter");
    await page.getByLabel("Wrap").uncheck();
    assert.equal((await page.locator(".screen.no-wrap").boundingBox()).width, 390);
    await page.keyboard.press("Escape");
    await button(page, "Run again").waitFor();

    await visit("activity?state=failed");
    await becomes(texts(".runs .state"), ["Timed out", "Failed", "Failed"]);
    assert.equal(await page.getByLabel("State").isVisible(), false);
    await page.getByLabel("Search runs").fill("fatal: no");
    await becomes(texts(".match"), ["FATAL: no database", "FATAL: no database"]);
    await link(page, "load #2").press("Enter");
    await becomes(() => page.locator(".wanted mark").allTextContents(), ["FATAL", ": no"]);

    await visit("schedule");
    await becomes(texts(".who a"), ["fetch", "load", "report"]);
    await visit("show/fetch");
    await page.locator(".times li").waitFor();
    await button(page, "Pause…").press("Enter");
    await button(page, "Pause").press("Enter");
    await focused("Resume");
    await becomes(texts(".times li"), []);
    await page.keyboard.press("Enter");
    await focused("Pause…");
    await visit(`run/${await server.run("wait")}`);
    await button(page, "Cancel").press("Enter");
    await focused("Cancelled");
    await page.close();
  },
);
