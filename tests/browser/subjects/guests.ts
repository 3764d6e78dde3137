import assert from "node:assert/strict";
import { bearer, token, user } from "../../support/accounts.ts";
import {
  assertSmallLoad,
  browserTest,
  button,
  link,
  sees,
  seriousAxeFindings,
  signInAs,
} from "../../support/browser.ts";
import { becomes } from "../../support/wait.ts";
import { gate, sh, startServer } from "../../support/webact.ts";

const REPORT = [
  ...["Title: Sales report", "Access: ann", "Results: sales.csv", "Concurrency: Skip"],
  ...['Param: region=Line required label="Region"', "", "Adds the orders up."],
];

/** A request that is under way meanwhile gets 401. */
async function becomeUser(page, name) {
  await Promise.all([page.waitForEvent("load"), button(page, "Sign out").click()]);
  await signInAs(page, name);
}

browserTest(
  "a guest uses their buttons on a phone, and an admin sees who did what",
  async (page, { expectErrors }) => {
    expectErrors(/status of (401|409)/);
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
    await assertSmallLoad(page);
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
    await becomeUser(page, "root");
    await sees(page, "The script has changed since the last success.");
    await link(page, "See who changed it").click();
    await page.getByLabel("Action").selectOption("save");
    await becomes(() => page.locator(".audit tbody tr").count(), 1);
    assert.match(await downloaded("Download CSV"), /^[^\n]*\n[^\n]*ci.*save.*other\.sh[^\n]*\n$/);
    await link(page, "other.sh").click();
    await sees(page.locator(".grants"), /Run, and see their own runs\s*ann guest/);
  },
);

browserTest(
  "a guest's request, with its preview, is taken to an approver's yes",
  async (page, { expectErrors }) => {
    expectErrors(/status of (401|404|500)/);
    await using server = await startServer({
      scripts: {
        "purge.sh": sh(
          'echo "Deleted those over $WEBACT_PARAM_DAYS days"',
          ...["Title: Delete old exports", "Access: ann", "Preview: count.sh", "Approve: bob"],
          ...["Param: days=Number required", "Param: pin=Password"],
        ),
        "count.sh": sh(
          `[ "$WEBACT_PARAM_DAYS" != 1 ] || { echo Too few >&2; exit 1; }
        echo "Would delete 214 files"; ${gate()}; rm "$TEST_DIR/gate"`,
        ),
      },
      config: { auth: { users: [user("ann", "guest"), user("bob", "guest")] } },
    });
    const yes = page.getByRole("dialog").getByRole("button", { name: "Ask for approval" });
    const ask = async (days) => {
      await page.getByLabel("days").fill(days);
      await page.keyboard.press("Enter");
    };
    await page.setViewportSize({ width: 390, height: 800 });
    await page.goto(`${server.url}/app`);
    await signInAs(page, "ann");
    await ask("1");
    await sees(page, "Too few");
    assert.equal(await yes.count(), 0);
    await page.keyboard.press("Escape");
    await page.getByLabel("pin").fill("hunter22");
    await ask("90");
    await sees(page, "Finding out what it would do");
    assert.equal(await yes.count(), 0);
    server.open();
    await sees(page.getByRole("dialog"), "Would delete 214 files");
    await yes.click();
    await sees(page, "Waiting for approval by bob");

    await becomeUser(page, "bob");
    await link(page, "Back").click();
    await link(page, "Delete old exports").click();
    await sees(page, "Would delete 214 files");
    const shown = await page.locator("main").innerText();
    assert.match(shown, /Asked by\s+ann.*days\s+90/s);
    assert.doesNotMatch(shown, /hunter22|Approve\b/);
    server.open();
    await page.getByLabel("Comment").fill("Checked the list");
    await button(page, "Approve").waitFor();
    assert.deepEqual(await seriousAxeFindings(page), []);
    await button(page, "Approve").click();
    await sees(page, "It will now run.");

    await becomeUser(page, "ann");
    await sees(page, "Deleted those over 90 days");
    await sees(page, /Approved by bob.*Checked the list/);
  },
);
