import assert from "node:assert/strict";
import { planNotices } from "../../../engine/attention/notice-plan.ts";

/** Looks each second, with the problems that `scriptsAt` names. Gives what was told, by second. */
function told(seconds, scriptsAt) {
  const messages = [];
  let entries = new Map();
  for (let second = 1; second <= seconds; second++) {
    const found = scriptsAt(second).map((
      script,
    ) => [script, { item: { kind: "problem", script } }]);
    const plan = planNotices(entries, new Map(found), () => true, second * 1000);
    entries = plan.entries;
    const phases = new Set(plan.notices.map(({ phase }) => phase));
    if (phases.size > 0) messages.push(`${second}: ${plan.notices.length} ${[...phases]}`);
  }
  return messages;
}

Deno.test("notices: what comes and goes within a minute tells nobody", () => {
  assert.deepEqual(told(300, (second) => second % 100 < 59 ? ["job"] : []), []);
});

Deno.test("notices: fifty items that come and go one by one are one message each way", () => {
  const scripts = Array.from({ length: 50 }, (_, index) => index);
  const scriptsAt = (second) =>
    scripts.filter((index) => second > index && second < 200 + index / 10);
  assert.deepEqual(told(300, scriptsAt), ["110: 50 new", "215: 50 over"]);
});

Deno.test("notices: an item is told again daily, and not for a moment's absence", () => {
  assert.deepEqual(told(90_000, (second) => second === 500 ? [] : ["job"]), [
    "61: 1 new",
    "86461: 1 still",
  ]);
});
