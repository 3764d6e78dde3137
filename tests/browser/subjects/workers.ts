import assert from "node:assert/strict";
import { user } from "../../support/accounts.ts";
import {
  browserTest,
  button,
  link,
  sees,
  seriousAxeFindings,
  signInAs,
} from "../../support/browser.ts";
import { gate, HANG, sh } from "../../support/webact.ts";
import { startFleet } from "../../support/workers.ts";

browserTest(
  "the pages follow a worker's runs, silence, fault, drain and leaving",
  async (page, { expectErrors }) => {
    // What the page had asked for before the guest signed in.
    expectErrors(/status of 40[34]/);
    await using fleet = await startFleet({
      scripts: {
        job: sh(`echo begun; ${gate()}`, "RunOn: backup"),
        hold: sh(`echo begun; ${HANG}`, "RunOn: all backup", "Lock: disk", "Approve: ann"),
        next: sh("", "Lock: disk"),
        fail: sh("exit 1", "RunOn: all backup", "Access: ann"),
        greet: sh("echo hello", "RunOn: backup", "Access: ann"),
      },
      config: { auth: { users: [user("ann", "guest")], anonymous: "operator" } },
      workerConfig: { limits: { running: 2 } },
      relayed: false,
    });
    const { server, workers: { nas }, broker } = fleet;
    const held = await server.run("hold", { headers: { "X-Webact-Workers": "nas" } });
    await page.goto(`${server.url}/app#/run/${held}`);
    await sees(page, /Only on\s*nas/);
    await button(page, "Sign in").click();
    await signInAs(page, "ann");
    await sees(page, "This waits for your decision.");
    await sees(page, /Only on\s*nas/);
    await button(page, "Approve").click();
    await server.printed(held, /begun/);
    await page.goto(`${server.url}/app#/show/greet`);
    await button(page, "Run").click();
    await sees(page, "hello");
    await sees(page, "Done");
    assert.doesNotMatch(await page.locator("body").textContent(), /nas|worker/i);
    await page.goto(`${server.url}/app#/show/fail`);
    await button(page, "Run").click();
    await sees(page, "Try again");
    assert.doesNotMatch(await page.locator("body").textContent(), /nas|worker|machine/i);
    await button(page, "Sign out").click();

    await button(page, "Sign in").waitFor();
    const [first, second] = [await server.run("next"), await server.run("next")];
    await page.goto(`${server.url}/app#/run/${second}`);
    await sees(page, "Waiting for the lock disk");
    await server.cancel(first);
    await sees(page, `which run ${held} of hold holds`);
    await link(page, "See that run").click();
    await sees(page.getByRole("table", { name: "Workers" }), /nas.*Running.*begun/);
    {
      nas.process.kill("SIGSTOP");
      using _wake = { [Symbol.dispose]: () => nas.process.kill("SIGCONT") };
      await button(page, "End now…").click();
      await sees(page, "One of its workers is offline");
      await button(page, "End now").click();
      await sees(page.getByRole("table", { name: "Workers" }), /nas.*Cancelled/);
    }
    assert.equal((await server.finished(second)).state, "succeeded");

    await link(page, "Workers").click();
    const list = page.getByRole("list", { name: "Workers" });
    await sees(list, /nas.*backup.*0 of 2 slots in use.*Online/);
    Deno.renameSync(nas.directory.at("tmp"), nas.directory.at("away"));
    nas.directory.write("tmp", "");
    await sees(list, /tmp-dir cannot be written.*Takes no runs/);
    Deno.removeSync(nas.directory.at("tmp"));
    Deno.mkdirSync(nas.directory.at("tmp"));
    await server.printed(await server.run("job"), /begun/);
    await sees(list, "1 of 2 slots in use");

    const stopped = nas.stop();
    await sees(list, /1 running.*Draining/);
    server.open();
    await stopped;
    await sees(list, /Last seen.*Offline/);
    await page.goto(`${server.url}/app#/run/${await server.run("job")}`);
    await sees(page.locator(".pill.warn"), "No worker");
    await link(page, "Scripts").click();
    await sees(page.locator(".script-row"), "No worker");
    await link(page, "Workers").click();
    await broker.stop();
    await sees(page, "cannot reach the broker");
    assert.deepEqual(await seriousAxeFindings(page), []);
  },
  ["nats-server"],
);
