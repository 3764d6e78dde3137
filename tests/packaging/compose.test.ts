import assert from "node:assert/strict";
import { basic, user } from "../support/accounts.ts";
import { ROOT } from "../support/machine.ts";
import { sh, startServer } from "../support/webact.ts";

Deno.test("the compose example's variables make an admin, whose hash scripts do not get", async () => {
  const compose = Deno.readTextFileSync(`${ROOT}packaging/docker/compose.yaml`);
  await using server = await startServer({
    scripts: { job: sh('echo "${ADMIN_HASH-none}"') },
    env: {
      WEBACT_AUTH_USERS: /WEBACT_AUTH_USERS: '(.*)'/.exec(compose)[1],
      ADMIN_HASH: user("admin")["password-hash"],
    },
  });
  assert.equal((await server.call("/healthz")).status, 200);
  assert.equal((await server.runsync("job")).status, 401);
  assert.equal((await server.runsync("job", { headers: basic("admin") })).text, "none\n");
});
