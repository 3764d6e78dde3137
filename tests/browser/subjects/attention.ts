import assert from "node:assert/strict";
import { browserTest, button, link, sees, seriousAxeFindings } from "../../support/browser.ts";
import { becomes, until } from "../../support/wait.ts";
import { gate, sh, startServer, webact } from "../../support/webact.ts";

const listOf = (page) => page.getByRole("list", { name: "Needs attention" });
const iconOf = (page) => page.locator("link[rel=icon]").evaluate(({ href }) => href);

browserTest("an item leads to its line, and leaves nothing of its script green", async (page) => {
  const scheduled = "Schedule: 2199-01-01";
  await using server = await startServer({ scripts: { job: sh("", scheduled, "Expect: 26h") } });
  await server.runsync("job");
  await page.goto(`${server.url}/app`);
  await sees(page, "Nothing needs attention");
  await sees(page.locator(".script-row .good"), "Succeeded");
  const calmIcon = await iconOf(page);

  server.write("job", sh("", scheduled, "Expect: 26h", "After: nobody"));
  await becomes(() => page.title(), "(1) Scripts · Webact");
  assert.notEqual(await iconOf(page), calmIcon);
  const client = async (...args) => (await webact([...args, "--url", server.url])).stdout;
  assert.match(await client("list"), /\njob +problem /);
  assert.match(await client("show", "job"), /State +problem\nAttention +problem: .*nobody/);
  for (
    const [route, text] of [
      ["schedule", "Problem"],
      ["activity", "Succeeded"],
      ["run/1", "Succeeded"],
      ["show/job", /Succeeded.*every 26 h.*Nobody would hear/],
      ["list", "Last run"],
    ]
  ) {
    await page.goto(`${server.url}/app#/${route}`);
    await sees(page, text);
    assert.equal(await page.locator(".good").count(), 0, route);
    assert.match(await page.title(), /^\(1\) /);
  }

  await listOf(page).getByRole("link").click();
  await sees(page.locator(".cm-focused .cm-activeLine"), "After: nobody");
  server.write("job", sh("", scheduled));
  await link(page, "Scripts").click();
  await sees(page, "Nothing needs attention");
  assert.equal(await iconOf(page), calmIcon);

  await server.stop();
  await sees(page, "Cannot tell what needs attention");
  await becomes(() => page.locator(".good").count(), 0);
  assert.equal(await page.title(), "(?) Scripts · Webact");
});

browserTest(
  "a toast follows its run, and new items move no button that is aimed at",
  async (page) => {
    await using server = await startServer({
      scripts: {
        job: sh(`${gate()}; exit 1`),
        ...Object.fromEntries([..."abcde"].map((name) => [name, sh("exit 2")])),
      },
    });
    await page.goto(`${server.url}/app`);
    const run = button(page, "Run job");
    await run.click();
    const place = await run.boundingBox();
    await sees(page.locator(".toast"), "Running: job");
    assert.equal(await page.locator(".toast .good").count(), 0);
    server.open();
    await sees(page.locator(".toast"), "Failed: job");
    for (const name of "abcde") await server.runsync(name);
    await becomes(() => page.title(), "(6) Scripts · Webact");
    await button(page, "and 2 more").waitFor();
    assert.deepEqual(await run.boundingBox(), place);
    await page.mouse.move(0, 0);
    await until(async () => (await run.boundingBox()).y > place.y);

    await button(page, "and 2 more").press("Enter");
    await link(listOf(page), "e").waitFor();
    await page.keyboard.press("Enter");
    await page.getByRole("heading", { name: "d #5" }).waitFor();
  },
);

browserTest("a lost notification stands out, and Test ends its item", async (page, context) => {
  context.expectErrors(/status of 502/);
  let status = 404;
  await using chat = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => new Response(null, { status }),
  );
  const ops = { kind: "slack", url: `http://127.0.0.1:${chat.addr.port}/SECRET-of-the-url` };
  await using server = await startServer({
    scripts: { job: sh("exit 1") },
    config: { notify: { "channels": { ops }, "on-error": ["ops"] } },
  });
  await server.runsync("job");
  await page.goto(`${server.url}/app#/run/1`);
  await sees(page.locator(".pill.bad"), "Not delivered");
  await link(page, "job").click();
  await sees(page, /Tells .*ops/);
  await link(page.getByRole("navigation"), "Scripts").click();
  await listOf(page).getByRole("link", { name: /channel.*ops/ }).click();
  await sees(page.getByRole("list", { name: "Channels" }), /Last error.*404.*Failing/);
  await button(page, "Test ops").click();
  await sees(page.locator(".toast"), /failed.*404/);
  assert.deepEqual(await seriousAxeFindings(page), []);
  assert.doesNotMatch(await page.content(), /SECRET/);

  status = 200;
  await button(page, "Test ops").press("Enter");
  await sees(page, "Delivered");
  await becomes(() => page.title(), "(1) Channels · Webact");
});
