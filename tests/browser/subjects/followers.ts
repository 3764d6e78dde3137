import { browserTest, button, sees } from "../../support/browser.ts";
import { sh, startServer } from "../../support/webact.ts";

browserTest("renaming and deleting name the script's followers, before and after", async (page) => {
  await using server = await startServer({
    scripts: {
      build: sh(""),
      deploy: sh("", "After: build"),
      undo: sh("", "AfterFailure: build"),
      pick: sh("", "Param: x=Choice choices=build"),
      wipe: sh("", "Preview: build"),
    },
  });
  await page.goto(`${server.url}/app#/edit/build`);
  await button(page, "Rename…").click();
  await sees(page, "The name is also changed in deploy, undo, pick, and wipe.");
  await page.getByLabel("New name").fill("make");
  await page.keyboard.press("Enter");
  await sees(page, "Renamed to make, also in deploy, pick, undo, and wipe.");
  await sees(page, "Edit make");
  await button(page, "Delete").click();
  await sees(page, "It will no longer start deploy and undo.");
  await sees(page, "The choices or the preview of pick and wipe come from it");
  await button(page, "Delete script").click();
  await sees(page, "Deleted make. It no longer starts deploy and undo.");
  await page.close();
});
