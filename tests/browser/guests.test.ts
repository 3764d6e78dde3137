import assert from "node:assert/strict";
import { bearer, token, user } from "../support/accounts.ts";
import {
  browserTest,
  button,
  link,
  sees,
  seriousAxeFindings,
  signInAs,
} from "../support/browser.ts";
import { becomes } from "../support/wait.ts";
import { gate, sh, startServer } from "../support/webact.ts";

const REPORT = [
  ...["Title: Sales report", "Access: ann", "Results: sales.csv", "Concurrency: Skip"],
  ...['Param: region=Line required label="Region"', "", "Adds the orders up."],
];

browserTest(
  "a guest uses their buttons on a phone, and an admin sees who did what",
  async (page, { expectErrors }) => {
    expectErrors(/409/);
    await using server = await startServer({
      scripts: {
        "report.sh": sh(
          `echo "Adding $WEBACT_PARAM_REGION"; ${gate()}; echo a,b > sales.csv`,
          ...REPORT,
        ),
        "other.sh": sh("true"),
      },
      config: {
        auth: {
          users: [user("ann", "guest"), user("root", "admin")],
          tokens: [token("ci", "admin")],
        },
      },
    });
    server.headers = bearer("ci");
    const isPlain = async () => {
      const text = await page.locator("body").textContent();
      assert.doesNotMatch(text, /\.sh\b|exit|std(out|err)|curl|Activity|Schedule/i);
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
    };
    const downloaded = async (name) => {
      const [download] = await Promise.all([
        page.waitForEvent("download"),
        link(page, name).click(),
      ]);
      return Deno.readTextFileSync(await download.path());
    };
    await page.setViewportSize({ width: 390, height: 800 });
    await page.goto(`${server.url}/app`);
    await signInAs(page, "ann");

    await sees(page, "Adds the orders up.");
    const others = await server.run("report.sh", {
      body: new URLSearchParams({ region: "South" }),
    });
    await page.getByLabel("Region").fill("=North");
    await page.keyboard.press("Enter");
    await sees(page, "This is already running.");
    await isPlain();
    await server.cancel(others);
    await server.finished(others);
    await page.keyboard.press("Enter");
    await sees(page, "Adding =North");
    await page.reload();
    await sees(page, "Working…");
    server.open();
    await sees(page, "Done");
    assert.equal(await downloaded("Download sales.csv"), "a,b\n");
    await isPlain();
    assert.deepEqual(await seriousAxeFindings(page), []);

    await server.runsync("other.sh");
    const broken = sh("echo No paper >&2; exit 3", "Access: ann");
    await server.get("scripts/other.sh", { method: "PUT", body: broken });
    await page.goto(`${server.url}/app`);
    await link(page, "Other").click();
    await button(page, "Run").click();
    await sees(page, "No paper");
    await page.getByRole("heading", { name: "Failed" }).waitFor();
    await isPlain();

    await page.setViewportSize({ width: 1200, height: 800 });
    await button(page, "Sign out").click();
    await signInAs(page, "root");
    await sees(page, "The script has changed since the last success.");
    await link(page, "See who changed it").click();
    await page.getByLabel("Action").selectOption("save");
    await becomes(() => page.locator(".audit tbody tr").count(), 1);
    assert.match(await downloaded("Download CSV"), /^[^\n]*\n[^\n]*ci.*save.*other\.sh[^\n]*\n$/);
    await link(page, "other.sh").click();
    await sees(page.locator(".grants"), /Run, and see their own runs\s*ann guest/);
  },
);
