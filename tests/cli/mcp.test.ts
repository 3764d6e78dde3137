import assert from "node:assert/strict";
import { sh, startServer, webact } from "../support/webact.ts";

Deno.test("mcp: WEBACT_URL may be the endpoint's own address", async () => {
  await using server = await startServer({ scripts: { job: sh("") } });
  const { stdout } = await webact(["mcp"], {
    env: { WEBACT_URL: `${server.url}/mcp` },
    input: '{"jsonrpc": "2.0", "id": 1, "method": "tools/list"}\n',
  });
  assert.match(stdout, /"name":"job"/);
});
