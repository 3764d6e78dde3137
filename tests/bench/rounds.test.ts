import assert from "node:assert/strict";
import { race, ratioOf, verdictOn } from "./rounds.ts";

Deno.test("benchmark: a row fails when it is surely over 5% worse, and noise is called noise", async () => {
  const judge = async (...ratios) => {
    const sides = { ours: (round) => ratios[round % ratios.length], release: () => 1 };
    const calls = { ours: 0, release: 0 };
    const { ours, release } = await race(sides, (cost, side) => cost(calls[side]++));
    return [verdictOn(ratioOf(ours, release)), ours.length];
  };
  assert.deepEqual(await judge(1.04, 0.9), ["ok", 5]);
  assert.deepEqual(await judge(1.06, 1.2), ["FAIL", 5]);
  assert.deepEqual(await judge(1.3, 0.8, 1.1), ["unsure", 15]);
  assert.deepEqual(await judge(1, 1, 9, 1, 1, 1, 1, 1, 1, 1), ["ok", 9]);
  assert.deepEqual(await judge(1.1, 1.1, 0.1, 1.1, 1.1, 1.1, 1.1, 1.1, 1.1, 1.1), ["FAIL", 9]);
  assert.equal(verdictOn(ratioOf([106], [100])), "FAIL");
});
