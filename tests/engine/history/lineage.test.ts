import assert from "node:assert/strict";
import { lineageOf } from "../../../engine/history/lineage.ts";
import { passes } from "../../../engine/history/run-filter.ts";
import { newRun } from "../../../engine/run.ts";

async function drawn(records, id, isVisible = () => true) {
  const all = records.map((fields, index) => newRun({ id: index + 1, trigger: "http", ...fields }));
  const runs = {
    find: (id) => all[id - 1],
    list: (filter) => all.filter((run) => passes(run, filter)),
  };
  const steps = await lineageOf(runs, all[id - 1], isVisible);
  return steps.map(({ run, depth }) => ">".repeat(depth) + run.id).join(" ");
}

const failed = { script: "b", state: "failed", finishedAt: 5000 };
const retry = { script: "b", trigger: "retry", attempt: 2, createdAt: 5000 };

Deno.test("a chain is the same from each of its runs, and ends at a hidden one", async () => {
  const records = [
    { script: "a", followers: [2, 3] },
    { ...failed, after: 1 },
    { script: "c", after: 1 },
    { ...retry, after: 1, followers: [5] },
    { script: "d", after: 4 },
  ];
  for (const id of [1, 2, 3, 4, 5]) assert.equal(await drawn(records, id), "1 >2 >4 >>5 >3");
  const isVisible = ({ script }) => script !== "b";
  assert.equal(await drawn(records, 1, isVisible), "1 >3");
  assert.equal(await drawn(records, 5, isVisible), "5");
});

Deno.test("attempts that look alike are linked only by what was stored", async () => {
  assert.equal(await drawn([failed, failed, retry, retry], 3), "3");
  const records = [failed, failed, { ...retry, retryOf: 2 }, { ...retry, retryOf: 1 }];
  assert.deepEqual([await drawn(records, 3), await drawn(records, 1)], ["2 3", "1 4"]);
});
