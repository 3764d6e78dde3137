import assert from "node:assert/strict";
import { bootIdentityWithPs, listWithPs } from "../../../engine/execution/process-table.ts";

Deno.test("process table: ps, which stands in where there is no /proc, knows this process", async () => {
  const own = async () => (await listWithPs()).find(({ pid }) => pid === Deno.pid);
  const entry = await own();
  assert.equal(entry.parent, Deno.ppid);
  assert.match(entry.started, /\d\d:\d\d:\d\d \d{4}$/);
});

Deno.test("process table: without /proc, a boot is known by when its first process started", async () => {
  const first = (await listWithPs()).find(({ pid }) => pid === 1);
  assert.equal(bootIdentityWithPs(), first.started);
});
