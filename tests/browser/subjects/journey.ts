import assert from "node:assert/strict";
import { basic, user } from "../../support/accounts.ts";
import { browserTest, button, link, replaceSource, sees, signInAs } from "../../support/browser.ts";
import { freePort } from "../../support/machine.ts";
import { startNginx } from "../../support/nginx.ts";
import { until } from "../../support/wait.ts";
import { HANG, sh, startServer } from "../../support/webact.ts";

const FIRST = sh(
  `echo "$WEBACT_PARAM_COUNT $WEBACT_PARAM_STAGE $WEBACT_PARAM_LOUD $(cat "$WEBACT_PARAM_DOC") $(cat "$6")"; ${HANG}`,
  "Param: count=Number required min=1 max=10",
  "Param: stage=Choice(test,live)",
  "Param: loud=Boolean",
  "Param: doc=File required",
);

async function journey(page, server, expectErrors) {
  server.headers = basic("admin");
  expectErrors(/status of 401/);
  await page.goto(`${server.url}/`);
  await signInAs(page, "admin", "wrong");
  await sees(page, "The name or the password is wrong");
  await signInAs(page, "admin");

  await link(page, "Write one here").click();
  await page.getByLabel("File name").fill("my job.sh");
  await replaceSource(page, FIRST);
  await page.getByLabel("Commit message").fill("First version");
  await page.keyboard.press("ControlOrMeta+s");

  // The editor's own picture of the form has that label too.
  await page.waitForURL(/#\/show/);
  await page.getByLabel("count").fill("11");
  await button(page, "Run").click();
  await sees(page, "Enter at most 10.");
  await page.getByLabel("count").fill("3");
  await page.getByLabel("stage").selectOption("live");
  await page.getByLabel("loud").check();
  await page.getByLabel("doc").setInputFiles(server.directory.write("doc.txt", "uploaded"));
  await page.getByText("Extra arguments and curl").click();
  await page.getByLabel("Add an argument").selectOption("Line");
  await page.getByLabel("Value of the extra Line argument").fill("extra");
  await button(page, "Run").click();
  await sees(page.getByLabel("Text of stdout"), "3 live true uploaded extra");
  await button(page, "Cancel").click();
  await sees(page, "Cancelled by admin");

  await button(page, "Run again").click();
  await sees(page, "Not kept, so enter again: doc");
  assert.equal(await page.getByLabel("count").inputValue(), "3");

  await link(page, "Edit").click();
  await replaceSource(page, sh("echo second"));
  await page.keyboard.press("ControlOrMeta+s");
  await sees(page, "Update my job.sh");
  assert.equal((await server.runsync("my job.sh")).text, "second\n");
  await page.getByRole("button", { name: /First version/ }).click();
  await sees(page.getByLabel("Differences"), "-echo second");
  await button(page, "Restore").click();
  await until(() => server.directory.read("scripts/my job.sh") === FIRST);
  await sees(page, /^Restore my job.sh to/);

  await button(page, "Delete").click();
  await button(page, "Delete script").click();
  await sees(page, "No scripts yet");
  assert.deepEqual(server.directory.list("scripts"), [".git"]);

  await link(page, "API").click();
  await page.getByText("List the scripts, by name").click();
  await button(page, "Try it out").click();
  await button(page, "Execute").click();
  await sees(page.locator(".live-responses-table"), "200");

  await page.goBack();
  await button(page, "Sign out").click();
  await sees(page, "Sign in to Webact");
}

const config = { git: { enabled: true }, auth: { users: [user("admin", "admin")] } };

browserTest(
  "sign in, create, run, watch, cancel, edit, restore, delete",
  async (page, { expectErrors }) => {
    await using server = await startServer({ config });
    await journey(page, server, expectErrors);
    await page.close();
  },
  ["git"],
);

browserTest("the same through nginx, under a sub-path", async (page, { expectErrors }) => {
  const port = freePort();
  const url = `http://localhost:${port}/tools/webact`;
  await using server = await startServer({ config: { ...config, "base-url": url } });
  await using _nginx = await startNginx(new URL(server.url).origin, port);
  await journey(page, Object.assign(server, { url }), expectErrors);
  await page.close();
}, ["git", "nginx"]);
