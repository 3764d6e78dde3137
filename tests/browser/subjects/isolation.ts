import assert from "node:assert/strict";
import { browserTest, button, LAN_HOST, sees } from "../../support/browser.ts";
import { sh, startServer } from "../../support/webact.ts";

/** Tries each way in which a page can send a request, and ends with its origin as the title. */
const intruder = (api) =>
  `<!doctype html><body><iframe name="sink"></iframe>
  <form method="post" target="sink" action="${api}/scripts/victim/run"></form><script>
  const loaded = (element) => new Promise((done) => element.onload = element.onerror = done);
  const send = (path, method) => fetch("${api}" + path, { method, mode: "no-cors", credentials: "include" });
  const submitted = loaded(document.querySelector("iframe"));
  document.forms[0].submit();
  Promise.allSettled([
    submitted,
    loaded(Object.assign(new Image(), { src: "${api}/scripts/victim/runsync" })),
    send("/scripts/victim/run", "POST"),
    send("/scripts/victim/runsync", "GET"),
  ]).then(() => document.title = "done " + origin);
  </script><a href="${api}/scripts/victim/runsync">link</a>`;

browserTest(
  "neither another site nor a script's own page can start a script",
  async (page, { expectErrors }) => {
    await using server = await startServer({ scripts: { victim: sh("") } });
    const html = intruder(`${server.url}/api/v1`);
    server.write("page", sh('cat "$TEST_DIR/page.html"', "ContentType: text/html"));
    server.directory.write("page.html", html);
    await using site = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      () => new Response(html, { headers: { "Content-Type": "text/html" } }),
    );
    expectErrors(/status of 40[34]|ERR_BLOCKED_BY_ORB/);
    const foreign = ["localhost", "127.0.0.1"].map((host) => `http://${host}:${site.addr.port}`);
    for (
      const [url, origin] of [...foreign.map((url) => [url, url]), [
        `${server.url}/api/v1/scripts/page/runsync`,
        "null",
      ]]
    ) {
      await page.goto(url);
      await page.waitForFunction((origin) => document.title === `done ${origin}`, origin);
      await page.getByText("link").click();
      await page.getByText("Another site may not").waitFor();
    }
    assert.deepEqual(await server.runs("victim"), []);
    await page.close();
  },
);

browserTest(
  "over plain HTTP, a site that hides its address starts nothing, but the dashboard does",
  async (page, { expectErrors }) => {
    await using server = await startServer({
      scripts: { victim: sh("") },
      config: { "allowed-hosts": [LAN_HOST] },
    });
    const url = server.url.replace("127.0.0.1", LAN_HOST);
    const headers = { "Content-Type": "text/html", "Referrer-Policy": "no-referrer" };
    await using site = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      () => new Response(intruder(`${url}/api/v1`), { headers }),
    );
    expectErrors(/status of 40[34]|ERR_BLOCKED_BY_ORB/);
    await page.goto(`http://localhost:${site.addr.port}`);
    await page.waitForFunction(() => document.title.startsWith("done"));
    assert.deepEqual(await server.runs(), []);
    await page.getByText("link").click();
    await sees(page, "Access: public");
    assert.deepEqual(await server.runs(), []);

    await page.goto(`${url}/app`);
    await button(page, "Run victim").click();
    await sees(page, "Succeeded");
    await page.close();
  },
);
