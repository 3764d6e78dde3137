import assert from "node:assert/strict";
import axe from "axe-core";
import { chromium } from "playwright-core";
import { PASSWORD } from "./accounts.ts";
import { testWith, which } from "./machine.ts";

const BROWSER = Deno.env.get("CHROMIUM") ?? "chromium";

/** Leads to loopback, but the browser takes it for a plain-HTTP host, and sends no Sec-Fetch-Site. */
export const LAN_HOST = "lan.test";

const DISABLED_FEATURES = [
  // Each window would load its address bar's pop-ups, which cost more than most tests.
  "WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,SpareRendererForSitePerProcess",
  // This list replaces Playwright's, which has these to keep pages steady and the browser offline.
  "AvoidUnnecessaryBeforeUnloadCheckSync,DestroyProfileOnBrowserClose,PaintHolding",
  "HttpsUpgrades,HttpsFirstBalancedModeAutoEnable,ThirdPartyStoragePartitioning",
  "AimEnabled,LensOverlay,MediaRouter,NetworkTimeServiceQuerying,OptimizationHints",
  "PreconnectToSearch",
];

export function launchBrowser() {
  return chromium.launch({
    executablePath: which(BROWSER),
    args: [
      "--disable-gpu",
      "--disable-quic",
      // Pages live too briefly for the optimizing compilers to pay.
      "--js-flags=--max-opt=1",
      `--disable-features=${DISABLED_FEATURES}`,
      `--host-resolver-rules=MAP ${LAN_HOST} 127.0.0.1`,
    ],
  });
}

/** One for all that a test file imports. Their contexts share no cookie, storage or connection. */
let browser;
Deno.test.afterAll(() => browser?.close());

/**
 * Hands `body` a fresh page. Any console error, and any request that leaves loopback, fails the
 * test. Chromium logs each answer of 400 and up as an error; `expectErrors` names those wanted.
 */
export function browserTest(name, body, programs = []) {
  testWith([BROWSER, ...programs], name, async () => {
    browser ??= await launchBrowser();
    // A spinner would be drawn sixty times a second, in software.
    await using context = await browser.newContext({ reducedMotion: "reduce" });
    context.setDefaultTimeout(60_000);
    const page = await context.newPage();
    const errors = [];
    const expected = [];
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    page.on("pageerror", (error) => errors.push(String(error)));
    page.on("request", (request) => {
      if (!/^(http:\/\/(127\.0\.0\.1|localhost|lan\.test)[:/]|blob:|data:)/.test(request.url())) {
        errors.push(request.url());
      }
    });
    // The body's servers stop before the page closes, which the page reports.
    expected.push(
      /net::ERR_(CONNECTION_REFUSED|CONNECTION_RESET|INCOMPLETE_CHUNKED_ENCODING|EMPTY_RESPONSE)/,
    );
    await body(page, { expectErrors: (pattern) => expected.push(pattern) });
    assert.deepEqual(
      errors.filter((error) => !expected.some((pattern) => pattern.test(error))),
      [],
    );
  });
}

export const button = (page, name) => page.getByRole("button", { name, exact: true });

export const link = (page, name) => page.getByRole("link", { name, exact: true });

export const sees = (scope, text) => scope.getByText(text).first().waitFor();

export async function signInAs(page, name, password = PASSWORD) {
  await page.getByLabel("Name", { exact: true }).fill(name);
  await page.getByLabel("Password").fill(password);
  await page.keyboard.press("Enter");
}

/** All that the page has fetched so far is under 80 KB. What it polls for counts once. */
export async function assertSmallLoad(page) {
  const bytes = await page.evaluate(() => {
    const fetched = performance.getEntries().filter(({ transferSize }) => transferSize);
    const sizes = new Map(fetched.map(({ name, transferSize }) => [name, transferSize]));
    return sizes.values().reduce((sum, size) => sum + size, 0);
  });
  assert.ok(bytes > 20_000 && bytes < 80_000, `${bytes} bytes`);
}

export async function replaceSource(page, text) {
  await page.getByLabel("Script source").click();
  await page.keyboard.press("ControlOrMeta+a");
  await page.keyboard.insertText(text);
}

export async function seriousAxeFindings(page) {
  if (!await page.evaluate(() => "axe" in globalThis)) await page.evaluate(axe.source);
  // Describing every element that passes, and sending that here, costs more than the checks.
  return page.evaluate(async () => {
    const options = { resultTypes: ["violations"], selectors: false };
    const { violations } = await globalThis.axe.run(options);
    return violations.filter(({ impact }) => impact === "serious" || impact === "critical")
      .flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html.slice(0, 150)}`));
  });
}
