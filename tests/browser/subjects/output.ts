import assert from "node:assert/strict";
import { browserTest, button, sees } from "../../support/browser.ts";
import { borrowServer } from "../../support/shared-server.ts";
import { becomes, until } from "../../support/wait.ts";
import { gate, idOf, sh } from "../../support/webact.ts";

const screenOf = (page) => page.getByLabel("Text of stdout");

browserTest(
  "live output joins split characters, and redraws progress bars in colour",
  async (page) => {
    const body = `printf '\\033[32m10%%\\r20%% \\303'; ${gate()}; printf '\\251\\033[0m'`;
    await using server = await borrowServer({ scripts: { job: sh(body) } });
    await page.goto(`${server.url}/app#/run/${await server.run("job")}`);
    await until(async () => await screenOf(page).textContent() === "20% ");
    server.open();
    await until(async () => await page.locator(".ansi-green").textContent() === "20% é");
  },
);

browserTest("following pauses on scrolling up, and resumes", async (page) => {
  await using server = await borrowServer({
    scripts: { job: sh(`seq 300; ${gate()}; seq 301 600; ${gate("end")}`) },
  });
  await page.goto(`${server.url}/app#/run/${await server.run("job")}`);
  const screen = screenOf(page);
  const belowView = () => screen.evaluate((e) => e.scrollHeight - e.scrollTop - e.clientHeight);
  await sees(screen, "300");
  await screen.press("Home");
  await until(() => screen.evaluate((element) => element.scrollTop === 0));
  await button(page, "Paused · Follow again").waitFor();
  server.open();
  await sees(screen, "600");
  assert.equal(await screen.evaluate((element) => element.scrollTop), 0);
  await button(page, "Paused · Follow again").click();
  await until(async () => await belowView() < 8);
});

browserTest(
  "two million lines, or one 50 MB line, put only a window of it in the page",
  async (page) => {
    await using server = await borrowServer({
      scripts: {
        lines: sh(`${gate()}; echo START; seq 2000000; echo END`),
        line: sh("printf START; head -c 50000000 /dev/zero | tr '\\0' x; echo END"),
      },
    });
    for (const name of ["lines", "line"]) {
      await page.goto(`${server.url}/app#/run/${await server.run(name)}`);
      await page.getByRole("heading", { name: new RegExp(`^${name} `) }).waitFor();
      server.open();
      const text = () => screenOf(page).textContent();
      await until(async () => (await text()).endsWith("END\n"));
      assert.ok((await text()).length <= 256 * 1024);
      await button(page, "Start").click();
      await until(async () => (await text()).startsWith("START"));
    }
  },
);

browserTest("an image is shown, and other binary output is a download", async (page) => {
  await using server = await borrowServer({ scripts: { job: sh('cat "$2"') } });
  const image = await server.runsync("job", {
    body: await page.screenshot({ clip: { x: 0, y: 0, width: 40, height: 30 } }),
  });
  const binary = await server.runsync("job", { body: new Uint8Array([1, 0, 255]) });
  await page.goto(`${server.url}/app#/run/${idOf(image)}`);
  await until(() => page.getByAltText("The image").evaluate((image) => image.naturalWidth === 40));
  await page.goto(`${server.url}/app#/run/${idOf(binary)}`);
  await sees(page, "This is binary data");
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByText("Download", { exact: true }).click(),
  ]);
  assert.deepEqual([...Deno.readFileSync(await download.path())], [1, 0, 255]);
});

browserTest(
  "tab-separated output is split at tabs, whatever else its heading holds",
  async (page) => {
    await using server = await borrowServer({
      scripts: {
        job: sh("printf 'City, country\\tCount\\n'", "ContentType: text/tab-separated-values"),
      },
    });
    await page.goto(`${server.url}/app#/run/${idOf(await server.runsync("job"))}`);
    await becomes(() => page.locator("th").allTextContents(), ["City, country", "Count"]);
  },
);
