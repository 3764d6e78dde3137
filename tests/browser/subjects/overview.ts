import assert from "node:assert/strict";
import { user } from "../../support/accounts.ts";
import {
  assertSmallLoad,
  browserTest,
  button,
  link,
  sees,
  seriousAxeFindings,
  signInAs,
} from "../../support/browser.ts";
import { freePort, outputOf } from "../../support/machine.ts";
import { until } from "../../support/wait.ts";
import { json, sh, startServer } from "../../support/webact.ts";

const listed = async (page) => (await page.locator(".script-name").allTextContents()).join();

browserTest("the overview orders, searches, updates live, and outlasts a restart", async (page) => {
  await using server = await startServer({
    scripts: { broken: sh("exit 1"), fine: sh(""), idle: sh("", "", "Has a needle") },
    config: { "app-name": "Lab" },
    prepare: (server) => server.port = freePort(),
  });
  for (const name of ["broken", "fine"]) await server.runsync(name);
  await page.goto(`${server.url}/app/index.html#/list`);
  await until(async () => await listed(page) === "broken,fine,idle");
  assert.equal(await page.title(), "(1) Scripts · Lab");
  await button(page, "Run idle").click();
  await sees(page.locator(".script-row").last(), "Succeeded");
  assert.equal(await listed(page), "broken,fine,idle");

  await page.keyboard.press("/");
  await page.keyboard.type("NEEDLE");
  await until(async () => await listed(page) === "idle");
  await page.getByLabel("Search scripts").clear();

  await server.stop();
  await sees(page, "Connection lost");
  server.write("both", sh("", "Category: A", "Category: B"));
  await server.start();
  await until(async () => await listed(page) === "broken,idle,fine,both,both");
  await page.getByText("Connection lost").waitFor({ state: "detached" });
});

browserTest("the first load is under 80 KB, and 1,000 scripts can be searched", async (page) => {
  await using server = await startServer();
  await page.goto(`${server.url}/app`);
  await sees(page, "No scripts yet");
  await assertSmallLoad(page);
  for (let index = 0; index < 1000; index++) {
    server.write(`job-${index}`, sh("", `Category: ${index % 20}`));
  }
  await sees(page, "1,000 scripts");
  await page.getByLabel("Search scripts").fill("job-999");
  await page.keyboard.press("Enter");
  await page.getByRole("heading", { name: "job-999" }).waitFor();
});

browserTest("controls match the role", async (page) => {
  await using server = await startServer({
    scripts: { job: sh("") },
    config: { auth: { anonymous: "viewer", users: [user("op", "operator")] } },
  });
  const controls = () => Promise.all([button(page, "Run").count(), link(page, "Edit").count()]);
  await page.goto(`${server.url}/app#/show/job`);
  await sees(page, "History");
  assert.deepEqual(await controls(), [0, 0]);
  await button(page, "Sign in").click();
  await signInAs(page, "op");
  await button(page, "Run").waitFor();
  assert.deepEqual(await controls(), [1, 0]);
});

browserTest("names, descriptions, parameters and output are only ever text", async (page) => {
  const markup = "<img src=x onerror=alert(1)> $(id) '%";
  const keys = [
    `Category: ${markup}`,
    `Param: a=Line help="${markup}"`,
    "",
    markup,
    "[x](javascript:alert(1)) ![i](x)",
  ];
  await using server = await startServer({
    scripts: { [markup]: sh('echo "$WEBACT_PARAM_A"', ...keys) },
  });
  await server.runsync(markup, json({ a: markup }));
  for (const route of ["list", "activity", "run/1", `show/${encodeURIComponent(markup)}`]) {
    await page.goto("about:blank");
    await page.goto(`${server.url}/app#/${route}`);
    await sees(page, markup);
    assert.equal(await page.locator("main img, [href^=javascript]").count(), 0, route);
  }
  await page.getByLabel("a", { exact: true }).fill(markup);
  assert.equal(
    await outputOf(["sh", "-c", await page.locator(".command code").textContent()]),
    markup,
  );
}, ["curl"]);

browserTest(
  "every page fits and has no serious axe finding, in both themes and widths",
  async (page) => {
    const params = ["Line required", "Text", "Password", "File", "Number", "Boolean", "Choice(a,b)"]
      .map((format, index) => `Param: p${index}=${format}`);
    const colours =
      "for n in 0 1 2 3 4 5 6 7; do printf '\\033[3%sm text \\033[0m' $n; done; echo e >&2; exit 1";
    await using server = await startServer({
      scripts: {
        job: sh(colours, ...params, "Schedule: 2199-01-01", "Typo: 1", "After: other", "Env: A=b"),
      },
      config: { notify: { channels: { ops: { kind: "slack", url: "http://127.0.0.1:9/" } } } },
    });
    await using locked = await startServer({ config: { auth: { users: [user("a", "admin")] } } });
    await server.runsync("job", { query: "?p0=x" });
    const pages = [
      [`${locked.url}/app`, "Password"],
      [`${server.url}/app#/list`, "Last run"],
      [`${server.url}/app#/show/job`, "Started by"],
      [`${server.url}/app#/run/1`, "text"],
      [`${server.url}/app#/activity`, "#1"],
      [`${server.url}/app#/schedule`, "2199"],
      [`${server.url}/app#/channels`, "Not used yet"],
      [`${server.url}/app#/create`, "pipefail"],
      [`${server.url}/app#/edit/job`, "printf"],
      [`${server.url}/app/doc`, "List the scripts"],
    ];
    for (const [url, text] of pages) {
      await page.setViewportSize({ width: 1200, height: 800 });
      await page.goto(url);
      await sees(page, text);
      for (const [colorScheme, width] of [["light", 1200], ["dark", 375]]) {
        await page.emulateMedia({ colorScheme });
        await page.setViewportSize({ width, height: 800 });
        await page.locator(`html[data-theme=${colorScheme}]`).waitFor();
        assert.deepEqual(await seriousAxeFindings(page), [], `${url} ${colorScheme}`);
        assert.ok(await page.evaluate(() => document.documentElement.scrollWidth) <= width, url);
      }
    }
  },
);

browserTest("dropped files are uploaded, and the history has pages", async (page) => {
  await using server = await startServer({
    scripts: { job: sh('shift; cat "$@" /dev/null', "Param: docs=Files") },
  });
  for (let count = 0; count < 21; count++) await server.runsync("job");
  await page.goto(`${server.url}/app#/show/job`);
  await button(page, "Older").click();
  await link(page, "#1").waitFor();
  assert.equal(await page.locator(".runs tbody tr").count(), 1);

  const dataTransfer = await page.evaluateHandle(() => {
    const transfer = new DataTransfer();
    for (const name of ["one", "two"]) transfer.items.add(new File([name], name));
    return transfer;
  });
  await page.locator(".dropzone").dispatchEvent("drop", { dataTransfer });
  await button(page, "Run").click();
  await sees(page.getByLabel("Text of stdout"), "onetwo");
});

browserTest(
  "a script's page shows its webhook address, and why a delivery ran nothing",
  async (page) => {
    await using server = await startServer({
      scripts: { deploy: sh("", "WebhookSecret: deploy", "WebhookFilter: ref = main") },
      config: { secrets: { deploy: "s3cret" } },
    });
    const send = (secret, ref) =>
      server.call(`scripts/deploy/run?webhook-token=${secret}`, json({ ref }));
    await page.goto(`${server.url}/app#/show/deploy`);
    await sees(page.locator(".deliveries"), `${server.url}/api/v1/scripts/deploy/run`);
    await send("wrong", "main");
    await send("s3cret", "<b>other</b>");
    await send("s3cret", "main");
    const list = page.getByRole("list", { name: "Deliveries" });
    await until(async () =>
      /Started.*Filtered.*<b>other<\/b>.*Not authenticated/s.test(await list.innerText())
    );
    assert.doesNotMatch(await page.content(), /s3cret/);
  },
);
