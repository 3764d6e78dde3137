import assert from "node:assert/strict";
import { mock } from "node:test";
import { run } from "../../cli/commands/check.ts";
import { temporaryDirectory } from "../support/machine.ts";
import { sh } from "../support/webact.ts";

Deno.test("check: a worker's config judges a script's Needs, and not what only the server's has", async () => {
  using directory = temporaryDirectory();
  const keys = [
    "RunOn: nas",
    "Secret: KEY=key",
    "Notify: ops",
    "Approve: ann",
    "Needs: no-such-tool",
  ];
  const script = directory.write("job.sh", sh("", ...keys), 0o755);
  const messagesWith = async (config) => {
    const path = directory.write("config.json", JSON.stringify(config));
    const log = mock.method(console, "log", () => {});
    await run([path, script, "--json"]).finally(() => log.mock.restore());
    return JSON.parse(log.mock.calls[0].arguments[0]).map(({ message }) => message);
  };

  const worker = { name: "nas", secret: crypto.randomUUID() };
  assert.deepEqual(await messagesWith({ nats: { url: "nats://127.0.0.1:4222" }, worker }), [
    'Needs: "no-such-tool" is not on the PATH',
  ]);
  const onServer = (await messagesWith({})).join("\n");
  for (const lack of [/no worker/, /no entry/, /no channel/, /without auth/]) {
    assert.match(onServer, lack);
  }
});
