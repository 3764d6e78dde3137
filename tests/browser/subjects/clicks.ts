import assert from "node:assert/strict";
import { browserTest, button, LAN_HOST, link, sees } from "../../support/browser.ts";
import { becomes, sleep, until } from "../../support/wait.ts";
import { HANG, json, sh, startServer } from "../../support/webact.ts";

const ran = async (server) => (await server.runs()).map(({ script }) => script).join();

/** As slowly as people do, so that the page has time to change in between. */
async function doubleClick(page, control) {
  await control.hover();
  for (const clickCount of [1, 2]) {
    await page.mouse.down({ clickCount });
    await page.mouse.up({ clickCount });
    await sleep(400);
  }
}

browserTest(
  "a double click on any button that starts or stops something does it once",
  async (page) => {
    await using server = await startServer({
      scripts: {
        reboot: sh(""),
        wipe: sh(""),
        slow: sh(HANG),
        form: sh("", "Param: tag=Line", "Schedule: 2199-01-01"),
        careful: sh("", "Confirm: This wipes staging"),
      },
    });
    const visit = (route) => page.goto(`${server.url}/app#/${route}`);
    await server.runsync("reboot");
    await visit("list");
    await button(page, "Run wipe").waitFor();
    const places = () =>
      page.locator(".run").evaluateAll((all) =>
        all.map((run) => run.ariaLabel + run.getBoundingClientRect().top)
      );
    const before = await places();
    await doubleClick(page, button(page, "Run wipe"));
    server.write("newcomer", sh("", "Category: A"));
    await button(page, "Run newcomer").waitFor();
    assert.deepEqual((await places()).slice(0, -1), before);

    await doubleClick(page, button(page, "Run careful"));
    await sees(page, "This wipes staging");
    await button(page, "Cancel").click();
    await becomes(() => ran(server), "reboot,wipe");
    await button(page, "Run careful").click();
    await doubleClick(page, button(page, "Run it"));
    await becomes(() => ran(server), "reboot,wipe,careful");

    await visit("show/slow");
    await doubleClick(page, button(page, "Run"));
    await sees(page, "Running");
    const cancel = await button(page, "Cancel").boundingBox();
    await doubleClick(page, button(page, "Cancel"));
    await sees(page, "Cancelled");
    assert.ok((await button(page, "Run again").boundingBox()).x >= cancel.x + cancel.width);

    await visit("run/1");
    await sees(page, "#1");
    await doubleClick(page, button(page, "Run again"));
    await sees(page, "#5");
    await visit("edit/wipe");
    await doubleClick(page, button(page, "Save and run"));
    await sees(page, "#6");
    assert.equal(await ran(server), "reboot,wipe,careful,slow,reboot,wipe");

    await visit(`run/${await server.run("form", json({ tag: "v1.9" }))}`);
    await sees(page, "#7");
    await doubleClick(page, button(page, "Run again"));
    await becomes(() => page.getByLabel("tag").inputValue(), "v1.9");
    assert.equal((await server.runs("form")).length, 1);

    for (const [route, what] of [["show/form", ""], ["schedule", " all"]]) {
      await visit(route);
      await doubleClick(page, button(page, `Pause${what}…`));
      await page.getByLabel("Reason").fill("Disk swap");
      await doubleClick(page, button(page, "Pause"));
      await sees(page, /aused: Disk swap/);
      await doubleClick(page, button(page, `Resume${what}`));
      await until(async () => (await server.script("form")).paused === null);
      assert.equal(await page.getByRole("dialog").count(), 0);
    }
    await page.close();
  },
);

browserTest("with ten windows on live runs over plain HTTP, Cancel still arrives", async (page) => {
  await using server = await startServer({
    scripts: { job: sh(`echo begun; echo too >&2; ${HANG}`) },
    config: { "allowed-hosts": [LAN_HOST] },
  });
  const windows = [page];
  while (windows.length < 10) windows.push(await page.context().newPage());
  for (const window of windows) {
    await window.goto(
      `${server.url.replace("127.0.0.1", LAN_HOST)}/app#/run/${await server.run("job")}`,
    );
    await sees(window, "begun");
  }
  assert.ok(await page.evaluate(() => !document.hidden));
  await button(page, "Cancel").click();
  await sees(page, "Cancelled");
  await page.context().close();
});

browserTest("a script is renamed, deleted and restored", async (page, { expectErrors }) => {
  await using server = await startServer({
    scripts: { job: sh("echo mine"), taken: sh("") },
    config: { git: { enabled: true } },
  });
  // The revisions may be asked for again under the old name, just as it is renamed.
  expectErrors(/status of 40[49]/);
  await page.goto(`${server.url}/app#/edit/job`);
  await button(page, "Rename…").click();
  for (const [name, answer] of [["taken", "that name is taken"], ["better", "Edit better"]]) {
    await page.getByLabel("New name").fill(name);
    await page.keyboard.press("Enter");
    await sees(page, answer);
  }
  await button(page, "Delete").click();
  await button(page, "Delete script").click();
  await link(page, "Deleted scripts").click();
  await button(page, "Restore better").click();
  await page.getByRole("heading", { name: "better" }).waitFor();
  assert.equal((await server.runsync("better")).text, "mine\n");
  await page.close();
}, ["git"]);
