import assert from "node:assert/strict";
import { listWithPs } from "../../../engine/execution/process-table.ts";

Deno.test("process table: ps, which stands in where there is no /proc, knows this process", async () => {
  const own = async () => (await listWithPs()).find(({ pid }) => pid === Deno.pid);
  const entry = await own();
  assert.equal(entry.parent, Deno.ppid);
  assert.match(entry.started, /\d\d:\d\d:\d\d \d{4}$/);
});
