import assert from "node:assert/strict";
import { browserTest, button, link, sees, seriousAxeFindings } from "../../support/browser.ts";
import { ROOT, temporaryDirectory } from "../../support/machine.ts";
import { becomes } from "../../support/wait.ts";
import { sh } from "../../support/webact.ts";
import { startFleet } from "../../support/workers.ts";

const NAMES = ["web1", "web2", "web3", "web4"];
const read = (path) => Deno.readTextFileSync(ROOT + path);

browserTest(
  "the manual's pictures, and its rolling update mended from the run's page",
  async (page) => {
    using scratch = temporaryDirectory();
    const folder = Deno.env.get("WRITE_PICTURES") ? `${ROOT}docs` : scratch.path;
    const taken = [];
    const picture = async (name, subject, options) => {
      await subject.screenshot({ path: `${folder}/${name}`, ...options });
      taken.push(name);
    };
    const [, recipe] = /## A rolling update\s+```sh\n(.*?)```/s.exec(read("docs/recipes.md"));
    await using fleet = await startFleet({
      labels: Object.fromEntries(NAMES.map((name) => [name, ["web"]])),
      relayed: false,
      scripts: {
        "update.sh": recipe.replaceAll("/srv", "$TEST_DIR/$PLACE"),
        "backup.sh": sh("", "Title: Back up the documents", "Schedule: 02:30"),
        "mail.sh": sh("", "Title: Send the weekly report", "Schedule: Mon 08:00"),
        "upload.sh": sh("", "Title: Copy the backup off site", "After: backup.sh"),
      },
    });
    const { server } = fleet;
    const release = (name, check) =>
      server.directory.write(`${name}/app/2.4/check`, sh(check), 0o755);
    const updated = () =>
      NAMES.filter((name) => server.directory.list(`${name}/app`).includes("current"));
    for (const name of NAMES) release(name, "");
    release("web3", "echo 'Port 8080 does not answer' >&2; exit 7");
    for (const name of ["backup", "mail", "backup", "mail", "backup"]) {
      await server.runsync(
        `${name}.sh`,
      );
    }

    await page.setViewportSize({ width: 1000, height: 560 });
    await page.goto(`${server.url}/app#/show/update.sh`);
    await sees(page, "Every worker with the label web, 1 at a time");
    await page.getByLabel("version").fill("2.4");
    await picture("dashboard-script.png", page, { clip: { x: 0, y: 0, width: 1000, height: 440 } });
    await page.keyboard.press("Enter");
    const table = page.getByRole("table", { name: "Workers" });
    const rows = async () =>
      (await table.locator("tbody tr").allInnerTexts()).map((row) =>
        row.replace(/\s+/g, " ").trim()
      );
    await becomes(rows, [
      "web3 Failed Exit code 7 Port 8080 does not answer",
      "web4 Skipped Not started, since another worker's part did not succeed",
      "web1, web2 Succeeded Serving 2.4",
    ]);
    const again = link(page, "Run again on those that failed");
    await again.waitFor();
    await picture("dashboard-workers.png", page.locator(".parts"));
    assert.deepEqual(updated(), ["web1", "web2", "web3"]);
    assert.deepEqual(await seriousAxeFindings(page), []);

    await link(page, "Scripts").click();
    await sees(page, "1 failing");
    await sees(page, "After Back up the documents");
    await picture("dashboard.png", page);
    const shown = read("docs/dashboard.md").match(/dashboard[-\w]*\.png/g);
    assert.deepEqual(shown.sort(), taken.sort());

    await page.goBack();
    await link(page, "web3").click();
    await button(page, "Run again").click();
    await sees(page, "Only on 1 worker: web3.");
    await page.goBack();
    await page.getByRole("link", { name: /^Run #/ }).click();
    release("web3", "");
    await again.press("Enter");
    await sees(page, "Only on 2 workers: web3, web4.");
    await button(page, "Run").press("Enter");
    await becomes(rows, ["web3, web4 Succeeded Serving 2.4"]);
    assert.deepEqual(updated(), NAMES);
  },
  ["nats-server"],
);
