import { launchBrowser, sees } from "../support/browser.ts";
import { sleep } from "../support/wait.ts";
import { gate, sh } from "../support/webact.ts";
import { manyScripts } from "./catalog.ts";
import { startBoth } from "./release.ts";
import { alone, atMost, compare, digits, inUnit } from "./table.ts";

async function kilobytesToLoad(page, server) {
  await page.goto(`${server.url}/app`);
  await page.waitForFunction(() => document.querySelectorAll(".script-row").length > 1000);
  return await page.evaluate(() =>
    performance.getEntries().filter(({ name }) => !name.includes("/api/"))
      .reduce((sum, entry) => sum + (entry.transferSize ?? 0) / 1000, 0)
  );
}

export async function dashboard() {
  await using servers = await startBoth({
    scripts: {
      ...manyScripts(1000),
      lines: sh(`${gate("lines")}; seq 2000000; echo END`),
      line: sh(`${gate("line")}; head -c 50000000 /dev/zero | tr '\\0' x; echo END`),
    },
  });
  await using browser = await launchBrowser();
  const server = servers.ours;
  const earlier = await browser.newPage();
  const released = await kilobytesToLoad(earlier, servers.release);
  await earlier.close();
  const page = await browser.newPage();
  await page.addInitScript(() => {
    globalThis.stalls = [];
    new PerformanceObserver((list) =>
      globalThis.stalls.push(...list.getEntries().map(({ duration }) => duration))
    )
      .observe({ type: "long-animation-frame" });
  });
  async function reportStall(what) {
    await sleep(1500);
    const longest = await page.evaluate(() => Math.max(0, ...globalThis.stalls.splice(0)));
    const figure = longest === 0 ? "Under 50 ms" : `${digits(longest)} ms`;
    alone(`Longest frame while ${what}`, figure, "Too noisy", atMost(200, "# ms", longest, 500));
  }

  const loaded = await kilobytesToLoad(page, server);
  compare(
    "The dashboard's files on first load, compressed",
    { ours: [loaded], release: [released] },
    inUnit(" KB"),
    atMost(80, "# KB", loaded, 80),
  );
  await reportStall("loading 1,000 scripts");
  await page.keyboard.type("/job-99", { delay: 100 });
  await reportStall("searching them");

  for (
    const [name, what] of [["lines", "following two million lines"], [
      "line",
      "following one 50 MB line",
    ]]
  ) {
    await page.goto(`${server.url}/app#/run/${await server.run(name)}`);
    await sees(page, "No output yet");
    server.open(name);
    await page.waitForFunction(
      () => document.querySelector(".screen")?.textContent.endsWith("END\n"),
      null,
      { polling: 500 },
    );
    await reportStall(what);
  }
}
