import assert from "node:assert/strict";
import { user } from "../../support/accounts.ts";
import { browserTest, button, link, sees, signInAs } from "../../support/browser.ts";
import { becomes, sleep, soon, until } from "../../support/wait.ts";
import { gate, json, sh, startServer, stored } from "../../support/webact.ts";

const inView = (locator) =>
  locator.evaluate((element) => {
    const { left, top, height } = element.getBoundingClientRect();
    return element.contains(document.elementFromPoint(left + 5, top + height / 2));
  });

browserTest(
  "why did it fail? The row says, and the log shows it without scrolling",
  async (page) => {
    const body = `seq 5000; ${stored("5000")}; echo 'disk is full' >&2; ${
      stored("full")
    }; echo cleaning up; exit 1`;
    await using server = await startServer({
      scripts: { backup: sh(body, "Title: Nightly backup"), fine: sh("") },
    });
    await server.runsync("backup");
    await page.goto(`${server.url}/app`);
    await button(page, "1 failing").click();
    await until(async () =>
      String(await page.locator(".script-name").allTextContents()) === "Nightly backup"
    );
    await sees(page.locator(".script-row"), "disk is full");
    await page.locator(".script-row").getByText("Last run").click();
    await until(() => inView(page.locator(".line.stderr", { hasText: "disk is full" })));
    assert.match(await page.locator(".screen").textContent(), /5000\ndisk is full\ncleaning up\n$/);

    await page.getByLabel("Search the log").fill("777");
    await sees(page, "1 of 5");
    await button(page, "Next match").click();
    const wanted = page.locator(".wanted");
    await until(async () => await wanted.textContent() === "1777\n" && await inView(wanted));
    await page.getByLabel("Go to line").fill("42");
    await page.keyboard.press("Enter");
    await page.getByLabel("Times").check();
    await page.reload();
    await until(async () => /^\d\d:\d\d:\d\d\.\d{3} 42\n$/.test(await wanted.textContent()));
    await page.getByLabel("Search the log").clear();
    await button(page, "stderr").click();
    await until(async () => await page.locator(".line").count() === 1);
  },
);

browserTest(
  "when did v1.9 go live? Activity finds it, and keeps its place over Back and reload",
  async (page) => {
    await using server = await startServer({
      scripts: { deploy: sh("", 'Param: tag=Line label="Version"'), ping: sh("") },
    });
    for (let minor = 0; minor < 40; minor++) {
      await server.runsync(
        "deploy",
        json({ tag: `v1.${minor}` }),
      );
    }
    for (let count = 0; count < 10; count++) await server.runsync("ping");
    await page.goto(`${server.url}/app#/activity`);
    await link(page, "and 9 more successes").waitFor();
    await page.getByLabel("Search runs").fill("v1.9");
    await until(async () =>
      String(await page.locator(".given").allTextContents()) === "Version: v1.9"
    );

    await page.getByLabel("Search runs").fill("v1.");
    await page.getByLabel("State").selectOption("succeeded");
    const first = link(page, "deploy #1");
    await until(async () => await page.locator(".given").count() === 40);
    await first.scrollIntoViewIfNeeded();
    // The page hears of a scroll with its next frame.
    await page.evaluate(() => new Promise(requestAnimationFrame));
    await first.click();
    await sees(page, "No output");
    for (const again of [() => page.goBack(), () => page.reload()]) {
      await again();
      await until(() => inView(first));
      assert.deepEqual([
        await page.getByLabel("Search runs").inputValue(),
        await page.getByLabel("State").inputValue(),
      ], ["v1.", "succeeded"]);
    }
  },
);

browserTest(
  "what runs tonight, and what didn't? The Schedule page shows both, and names the zones",
  async (page) => {
    await using server = await startServer({
      scripts: { backup: sh("", "Schedule: 03:30") },
      config: { "time-zone": "Pacific/Chatham" },
    });
    const due = soon();
    server.write("report", sh("", `Schedule: @${due}`));
    await until(async () => (await server.script("report")).nextRun);
    await server.stop();
    await sleep(due * 1000 + 100 - Date.now());
    await server.start();
    await until(async () => (await server.script("report")).missed);

    await page.goto(`${server.url}/app`);
    await button(page, "1 missed").waitFor();
    await link(page, "Schedule").click();
    await sees(page, "written in the server's, Pacific/Chatham");
    const marks = page.locator(".lane", { hasText: "backup" }).locator(".due");
    await becomes(() => marks.count(), 1);
    await button(page, "7 days").click();
    await until(async () => await marks.count() === 7);
    await page.getByRole("link", { name: /^Missed/ }).click();
    await sees(page, "1 scheduled time was missed");
  },
);

browserTest(
  "HTML, JSON and CSV are shown as that, and HTML runs nothing",
  async (page, { expectErrors }) => {
    await using server = await startServer({
      scripts: {
        html: sh(
          `echo '<h1>Größe</h1><script>document.write("ran")</script>'`,
          "ContentType: text/html",
        ),
        json: sh(`echo '{"a":[1.10]}'`, "ContentType: application/json"),
        csv: sh(
          `echo 'name;n' | tee r.csv; echo '"<b>a;b";2' | tee -a r.csv`,
          "ContentType: text/csv",
          "Results: *.csv",
        ),
      },
    });
    expectErrors(/Blocked script execution/);
    const show = async (name) => page.goto(`${server.url}/app#/run/${await server.run(name)}`);
    await show("html");
    await becomes(
      () => page.frameLocator("iframe[sandbox='']").locator("body").innerText(),
      "Größe",
    );
    await show("json");
    await becomes(
      () => page.getByLabel("Formatted JSON").textContent(),
      '{\n  "a": [\n    1.10\n  ]\n}',
    );
    await show("csv");
    await button(page, "Show r.csv").click();
    await until(async () => await page.getByRole("cell", { name: "<b>a;b" }).count() === 2);
    assert.equal(await link(page, "Download").getAttribute("download"), "csv-3-stdout.csv");
  },
);

browserTest(
  "a hidden tab's title follows its run, and an expired session says so",
  async (page, { expectErrors }) => {
    await using server = await startServer({
      scripts: { job: sh(`${gate()}; exit 1`) },
      config: { auth: { users: [user("ann", "admin")] } },
    });
    expectErrors(/status of 401/);
    await page.goto(`${server.url}/app#/show/job`);
    await signInAs(page, "ann");
    await button(page, "Run").click();
    await until(async () => (await page.title()).startsWith("Running: job"));
    await page.evaluate(() => {
      Object.defineProperty(document, "hidden", { value: true });
      document.dispatchEvent(new Event("visibilitychange"));
    });
    server.open();
    await until(async () => (await page.title()).startsWith("(1) Failed: job"));
    await page.context().clearCookies();
    await sees(page, "Your session has expired");
  },
);
