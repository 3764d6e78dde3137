import assert from "node:assert/strict";
import { PS_TABLE, SYSTEM_TABLE } from "../../../engine/execution/process-table.ts";
import { MARKER_VARIABLE, stopTree } from "../../../engine/execution/process-tree.ts";
import { isAlive, outputOf } from "../../support/machine.ts";

/** A process whose parent and group leader have gone, so that only its environment tells. */
function orphan(marker) {
  const env = { BEFORE: "two\nlines ".repeat(500), [MARKER_VARIABLE]: marker };
  return outputOf(["sh", "-c", "sleep 60 > /dev/null 2>&1 & echo $!"], { env, detached: true });
}

for (const [name, table] of [["the system's table", SYSTEM_TABLE], ["ps", PS_TABLE]]) {
  Deno.test(`process tree: ${name} finds an orphan by its marker, and spares another run's`, async () => {
    const marker = crypto.randomUUID();
    const pids = [await orphan(marker), await orphan(`${marker}0`)];
    await stopTree({ marker }, table);
    assert.deepEqual(await Promise.all(pids.map(isAlive)), [false, true]);
    Deno.kill(Number(pids[1]));
  });
}
