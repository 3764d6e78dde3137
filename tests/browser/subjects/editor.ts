import assert from "node:assert/strict";
import { user } from "../../support/accounts.ts";
import { browserTest, button, link, replaceSource, sees, signInAs } from "../../support/browser.ts";
import { borrowServer } from "../../support/shared-server.ts";
import { becomes, until } from "../../support/wait.ts";
import { sh, startServer } from "../../support/webact.ts";

browserTest(
  "the editor completes a header, and shows problems, next times and the form while typing",
  async (page) => {
    await using server = await borrowServer();
    await page.goto(`${server.url}/app#/create`);
    await page.locator(".cm-line", { hasText: "Enabled: true" }).click();
    await page.keyboard.press("End");
    await page.keyboard.type("\n# Sched");
    await page.getByRole("option", { name: /^Schedule.*When to run/ }).click();
    await page.keyboard.type("2199-01-01 24:00");
    await sees(page, "hour 24 is not in 0..23");
    for (let count = 0; count < 5; count++) await page.keyboard.press("Backspace");
    await page.keyboard.type("12:00");
    await sees(page.locator(".times"), "2199");

    const take = async (typed, option) => {
      await page.keyboard.type(typed);
      await page.getByRole("listbox", { name: "Completions" }).getByRole("option", { name: option })
        .click();
    };
    await page.keyboard.press("ControlOrMeta+Home");
    await page.getByRole("button", { name: /^Suggest/ }).click();
    await take("", /^Param/);
    await take("stage=Ch", /^Choice\(\)/);
    await page.keyboard.type("test,live");
    await page.keyboard.press("End");
    await take(" def", /^default=/);
    await take("", "live");
    await page.keyboard.type("\nTimeout: 1h");
    await page.getByRole("option", { name: "1h30m", selected: false }).waitFor();
    await page.keyboard.press("Enter");
    await page.keyboard.press("Shift+Home");
    await page.keyboard.type("Conc");
    await sees(page, /does not start with "#"/);
    await take("", /^Concurrency/);
    await take("", /^Skip/);
    await becomes(() => page.getByLabel("Form preview").getByLabel("stage").inputValue(), "live");

    await page.keyboard.press("ControlOrMeta+f");
    await page.keyboard.type('"hello!"\n');
    await page.keyboard.press("Escape");
    await take("$WEBA", /^WEBACT_PARAM_STAGE/);
    await page.getByLabel("File name").fill("job");
    await page.keyboard.press("Enter");
    await sees(page, "Saved job");
    assert.deepEqual(server.directory.read("scripts/job").split("\n").slice(3, 7), [
      "# Schedule: 2199-01-01 12:00",
      "# Param: stage=Choice(test,live) default=live",
      "# Timeout: 1h",
      "# Concurrency: Skip",
    ]);
    assert.equal((await server.runsync("job")).text, "live\n");
  },
);

browserTest(
  "a conflict, a taken name or leaving loses nobody's text",
  async (page, { expectErrors }) => {
    await using server = await borrowServer({ scripts: { job: sh("echo first") } });
    const onDisk = () => server.directory.read("scripts/job");
    const source = page.getByLabel("Script source");
    expectErrors(/status of 412/);

    await page.goto(`${server.url}/app#/edit/job`);
    await replaceSource(page, sh("echo mine"));
    server.write("job", sh("echo theirs"));
    await button(page, "Save").click();
    await sees(page.getByLabel("Differences"), "-echo theirs");
    assert.equal(onDisk(), sh("echo theirs"));
    await button(page, "Cancel").click();

    const asked = page.waitForEvent("dialog").then((dialog) => dialog.dismiss());
    await link(page, "Activity").click();
    await asked;
    assert.match(await source.textContent(), /echo mine/);
    await button(page, "Save").click();
    await button(page, "Overwrite theirs").click();
    await until(() => onDisk() === sh("echo mine"));
    await sees(page, "Saved job");

    await page.goto(`${server.url}/app#/create`);
    await page.getByLabel("File name").fill("job");
    await replaceSource(page, sh("echo new"));
    await button(page, "Save").click();
    await sees(page, "already taken");
    assert.match(await source.textContent(), /echo new/);
    assert.equal(onDisk(), sh("echo mine"));
  },
);

browserTest(
  "a draft outlives a reload and a session, for its author alone, and overwrites nothing",
  async (page, { expectErrors }) => {
    await using server = await startServer({
      scripts: { job: sh("echo first") },
      config: { auth: { users: [user("ann", "admin"), user("bob", "admin")] } },
    });
    const source = page.getByLabel("Script source");
    expectErrors(/status of (401|412)/);
    page.on("dialog", (dialog) => dialog.accept());
    await page.goto(`${server.url}/app#/edit/job`);
    await signInAs(page, "ann");
    await replaceSource(page, sh("echo mine"));
    server.write("job", sh("echo theirs"));
    await page.reload();
    await sees(page, /unsaved text is back.*has changed/);

    await page.context().clearCookies();
    await page.keyboard.press("ControlOrMeta+s");
    await signInAs(page, "ann");
    await sees(source, "mine");
    await page.locator(".notice.bad").waitFor({ state: "detached" });
    await button(page, "Save").click();
    await sees(page.getByLabel("Differences"), "-echo theirs");
    await button(page, "Cancel").click();

    await page.context().clearCookies();
    await page.keyboard.press("ControlOrMeta+s");
    await signInAs(page, "bob");
    await sees(source, "theirs");
    assert.doesNotMatch(await page.evaluate(() => JSON.stringify(sessionStorage)), /mine/);
  },
);

browserTest("restoring a deleted script says so if git refuses the commit", async (page) => {
  await using server = await startServer({ config: { git: { enabled: true } } });
  await server.get("scripts/job", { method: "PUT", body: sh("") });
  await server.get("scripts/job", { method: "DELETE" });
  server.write(".git/hooks/pre-commit", sh("exit 1"));
  await page.goto(`${server.url}/app#/deleted`);
  await button(page, "Restore job").click();
  await page.getByRole("heading", { name: "job" }).waitFor();
  await sees(page.locator(".toasts"), /Restored job, but it is not committed/);
}, ["git"]);
