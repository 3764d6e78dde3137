import assert from "node:assert/strict";
import { Presence } from "../../../engine/workers/server/presence.ts";

/** Returns a function that calls a few times, as a worker does, and says how that went. */
function process(presence, own) {
  const stamp = { protocol: 1, instance: "a", boot: crypto.randomUUID(), session: "", sequence: 0 };
  return (connectedFor = 60_000) => {
    for (let tries = 0; tries < 4; tries++) {
      stamp.sequence++;
      const answer = presence.turnAway({ ...stamp, ...own }, { connectedFor });
      if (!answer?.session) return answer?.refusal ?? "heard";
      stamp.session = answer.session;
    }
    return "held";
  };
}

Deno.test("a process with the same lock is a restart, and any other waits for the holder's word", () => {
  const presence = new Presence("nas", () => {});
  assert.equal(process(presence, { lock: "here" })(), "heard");
  const holder = process(presence, { lock: "here" });
  assert.equal(holder(), "heard");
  const [clone, older] = [process(presence, { lock: "there" }), process(presence, {})];
  assert.deepEqual([clone(), older(), presence.refusal], ["held", "held", undefined]);
  assert.equal(holder(), "heard");
  for (const newcomer of [clone, older]) assert.match(newcomer(), /is a copy/);
  assert.equal(holder(), "heard");
  presence.leave();
  assert.equal(older(), "heard");
});

Deno.test("after an outage, one that was refused leaves the other time to come back", () => {
  const presence = new Presence("nas", () => {});
  const second = process(presence, { wasSecond: true });
  assert.deepEqual([second(1000), second(9000)], ["held", "heard"]);
});
