import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import facts from "../fixtures/format-1/facts.json" with { type: "json" };
import { ROOT } from "../support/machine.ts";
import { startSmtp } from "../support/mail.ts";
import { until } from "../support/wait.ts";
import { startServer } from "../support/webact.ts";

Deno.test("a data directory that the first release wrote opens whole", async () => {
  await using smtp = await startSmtp();
  await using server = await startServer({
    config: { auth: { users: [facts.user] }, smtp: { host: "127.0.0.1", port: smtp.port } },
    prepare({ directory }) {
      cpSync(`${ROOT}tests/fixtures/format-1`, directory.path, { recursive: true });
      // A queued run names its argument files by where the directory was.
      const inputs = "data/.webact/inputs";
      const saved = `${inputs}/${directory.list(inputs).find((name) => name.endsWith(".json"))}`;
      directory.write(saved, directory.read(saved).replaceAll(facts.dataDir, directory.at("data")));
    },
  });
  server.headers = { Cookie: facts.cookie };
  assert.equal((await server.get("session")).user, "admin");

  for (const { notifications: _, ...run } of facts.runs) {
    assert.partialDeepStrictEqual(await server.get(`runs/${run.id}`), run);
  }
  const outputs = ["1/stdout", "1/stderr", "2/stdout", "2/stderr"];
  assert.deepEqual(
    await Promise.all(outputs.map((path) => server.get(`runs/${path}`))),
    ["Hello, v1.9\n", "warned\n", "before\n", "broken\n"],
  );
  assert.equal((await server.get("runs/3")).state, "interrupted");
  assert.equal((await server.finished("4")).state, "succeeded");
  assert.equal(await server.get("runs/4/stdout"), 'second\n{"word":"second"}');

  assert.match((await until(() => smtp.mails[0])).text, /exit code 3.*before.*broken/s);
  assert.equal(server.directory.read("data/greet.sh/note"), "kept\n");
  assert.ok(Number((await server.runsync("greet.sh")).headers.get("x-webact-run-id")) > 4);
  assert.partialDeepStrictEqual(await server.get("scripts/greet.sh/output"), { runCount: 2 });
});
