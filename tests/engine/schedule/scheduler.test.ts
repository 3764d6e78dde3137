import assert from "node:assert/strict";
import { Emitter } from "../../../engine/base/emitter.ts";
import { Database } from "../../../engine/database.ts";
import { parseHeader } from "../../../engine/header/parse.ts";
import { Pauses } from "../../../engine/runs/pauses.ts";
import { Scheduler } from "../../../engine/schedule/scheduler.ts";
import { MovedClock, SILENT } from "../../support/doubles.ts";

/** One script under a scheduler in Berlin. `fired` lists UTC times as `MM-DDTHH:MM`. */
function scheduled(instant, ...keys) {
  const clock = new MovedClock(instant);
  const database = new Database(":memory:");
  const changes = new Emitter();
  const fired = [];
  const gaps = [];
  const pauses = new Pauses(database, clock);
  const pauseUntil = (instant) =>
    pauses.set("job", { since: clock.now(), until: Date.parse(instant) });
  let script, scheduler;
  const edit = (...keys) => {
    const header = parseHeader(["<webact>", ...keys, "</webact>"].join("\n"));
    script = keys.length > 0 ? { name: "job", header } : undefined;
    changes.emit({ name: "job", script });
  };
  const submit = ({ trigger }) =>
    fired.push(
      new Date(clock.now()).toISOString().slice(5, 16) +
        (trigger === "schedule" ? "" : ` ${trigger}`),
    );
  const catalog = {
    changes,
    list: () => [script],
    get: () => script,
    mayReturn: (_, away) => away < 2000,
  };
  const restart = (instant) => {
    scheduler?.stop();
    clock.jumpTo(instant);
    scheduler = new Scheduler({
      catalog,
      runner: {
        submit,
        skips: {
          noteMissed: (gap) => gaps.push(gap),
          noteDropped: (_, reason) => fired.push(reason),
        },
        transaction: (work) => database.transaction(work),
      },
      pauses,
      database,
      clock,
      timeZone: "Europe/Berlin",
      log: SILENT,
    });
    scheduler.start();
    clock.runFor(0);
  };
  edit(...keys);
  restart(instant);
  return {
    clock,
    fired,
    gaps,
    pauses,
    pauseUntil,
    edit,
    restart,
    nextRun: () => scheduler.nextRun("job"),
  };
}

Deno.test("scheduler: when clocks go forward, a time in the gap runs once, later", () => {
  const { clock, fired } = scheduled("2027-03-27T00:00Z", "Schedule: 02:30");
  clock.runUntil("2027-03-29T12:00Z");
  assert.deepEqual(fired, ["03-27T01:30", "03-28T01:30", "03-29T00:30"]);
});

Deno.test("scheduler: when clocks go back, a time runs once, but an hourly one goes on", () => {
  for (
    const [schedule, expected] of [["02:30", ["10-31T00:30"]], ["*:30", [
      "10-31T00:30",
      "10-31T01:30",
      "10-31T02:30",
    ]]]
  ) {
    const { clock, fired } = scheduled("2027-10-31T00:00Z", `Schedule: ${schedule}`);
    clock.runUntil("2027-10-31T03:00Z");
    assert.deepEqual(fired, expected);
  }
});

Deno.test("scheduler: times that coincide run once, and one months away comes", () => {
  const { clock, fired } = scheduled(
    "2027-01-02T00:00Z",
    "Schedule: *-03-01 12:00 UTC",
    "Schedule: 0 13 1 3 *",
  );
  clock.runUntil("2027-03-02T00:00Z");
  assert.deepEqual(fired, ["03-01T12:00"]);
});

for (const cause of ["suspend", "restart"]) {
  Deno.test(`scheduler: times missed through ${cause} are dropped, or made up for once`, () => {
    for (const [catchUp, madeUp] of [[false, []], [true, ["01-03T10:20 catch-up"]]]) {
      const { clock, fired, restart } = scheduled(
        "2027-01-01T00:30Z",
        "Schedule: hourly",
        `CatchUp: ${catchUp}`,
      );
      clock.runUntil("2027-01-01T01:10Z");
      if (cause === "suspend") clock.jumpTo("2027-01-03T10:20Z");
      else restart("2027-01-03T10:20Z");
      clock.runUntil("2027-01-03T10:30Z");
      restart("2027-01-03T10:40Z");
      clock.runUntil("2027-01-03T11:10Z");
      assert.deepEqual(fired, ["01-01T01:00", ...madeUp, "01-03T11:00"]);
    }
  });
}

Deno.test("scheduler: a clock set back repeats nothing, across a restart too", () => {
  const { clock, fired, restart } = scheduled(
    "2027-01-01T00:30Z",
    "Schedule: hourly",
    "CatchUp: true",
  );
  clock.runUntil("2027-01-01T02:10Z");
  clock.jumpTo("2027-01-01T00:50Z");
  clock.runUntil("2027-01-01T01:30Z");
  restart("2027-01-01T01:40Z");
  clock.runUntil("2027-01-01T03:10Z");
  assert.deepEqual(fired, ["01-01T01:00", "01-01T02:00", "01-01T03:00"]);
});

Deno.test("scheduler: a clock that leapt years ahead by mistake does not silence it", () => {
  const { clock, fired } = scheduled("2027-01-01T00:30Z", "Schedule: hourly");
  clock.jumpTo("2099-01-01T00:30Z");
  clock.runFor(5000);
  clock.jumpTo("2027-01-01T00:40Z");
  clock.runUntil("2027-01-01T01:10Z");
  assert.deepEqual(fired, ["01-01T01:00"]);
});

Deno.test("scheduler: edits take effect at once, and never double a run", () => {
  const { clock, fired, edit } = scheduled("2027-01-01T00:30Z", "Schedule: hourly");
  clock.runUntil("2027-01-01T01:00Z");
  edit("Schedule: *:0/30", "CatchUp: true");
  clock.runUntil("2027-01-01T01:59:59Z");
  edit("Schedule: *:0/30", "CatchUp: true", "Enabled: false");
  clock.runUntil("2027-01-01T02:40Z");
  edit("Schedule: *:0/30", "CatchUp: true");
  clock.runUntil("2027-01-01T03:29:59Z");
  edit();
  clock.runUntil("2027-01-01T05:00Z");
  assert.deepEqual(fired, ["01-01T01:00", "01-01T01:30", "01-01T03:00"]);
});

Deno.test("scheduler: a gap is noted once, and notifies unless a run is near", () => {
  for (
    const [keys, times, notifies] of [
      [["Schedule: 03:00 UTC"], 3, true],
      [["Schedule: 03:00 UTC", "CatchUp: true"], 3, false],
      [["Schedule: hourly"], 58, false],
    ]
  ) {
    const { clock, gaps, restart } = scheduled("2027-01-01T00:30Z", ...keys);
    restart("2027-01-03T10:20Z");
    clock.runFor(5000);
    restart("2027-01-03T10:21Z");
    clock.runFor(5000);
    assert.deepEqual(gaps.map((gap) => [gap.times, gap.notifies]), [[times, notifies]]);
    assert.match(gaps[0].reason, /^\d+ scheduled times were missed, from 2027-01-01T.*not running/);
  }
});

Deno.test("scheduler: paused times are neither run, missed nor caught up, across a restart too", () => {
  const { clock, fired, gaps, pauseUntil, restart } = scheduled(
    "2027-01-01T00:30Z",
    "Schedule: hourly",
    "CatchUp: true",
  );
  pauseUntil("2027-01-01T05:30Z");
  clock.runUntil("2027-01-01T02:10Z");
  restart("2027-01-01T05:40Z");
  clock.runUntil("2027-01-01T06:10Z");
  assert.deepEqual([fired, gaps], [["01-01T06:00"], []]);

  pauseUntil("2027-01-01T08:30Z");
  restart("2027-01-01T10:40Z");
  clock.runFor(5000);
  assert.deepEqual([fired.at(-1), gaps.map(({ times }) => times)], ["01-01T10:40 catch-up", [2]]);
});

Deno.test("scheduler: RandomDelay spreads starts, and a restart within it neither loses nor doubles one", () => {
  const { clock, fired, gaps, restart } = scheduled(
    "2027-01-01T00:59Z",
    "Schedule: hourly",
    "RandomDelay: 30m",
  );
  for (let hour = 1; hour <= 20; hour++) {
    const instant = `2027-01-01T${String(hour).padStart(2, "0")}:10Z`;
    clock.runUntil(instant);
    restart(instant);
  }
  clock.runUntil("2027-01-01T20:59Z");
  const minutes = fired.map((time) => Number(time.slice(9)));
  assert.deepEqual([new Set(fired.map((time) => time.slice(6, 8))).size, fired.length, gaps], [
    20,
    20,
    [],
  ]);
  assert.ok(Math.max(...minutes) < 30 && new Set(minutes).size > 5);
});

Deno.test("scheduler: a start that has been drawn stays, or the history says why it did not come", () => {
  const keys = ["Schedule: 03:00 UTC", "RandomDelay: 10h"];
  for (
    const [meanwhile, instead] of [
      [({ pauses, clock }) => {
        pauses.set("", { since: clock.now(), until: null });
        pauses.resume("");
      }],
      [({ edit }) => edit(keys[0], "RandomDelay: 1s")],
      [({ edit }) => edit("Schedule: 23:00 UTC")],
      [({ edit }) => edit(...keys, "Enabled: false"), [/disabled during its RandomDelay/]],
      [({ pauseUntil }) => pauseUntil("2027-01-01T14:00Z"), []],
    ]
  ) {
    const job = scheduled("2027-01-01T02:59Z", ...keys);
    const start = new Date(job.nextRun()).toISOString().slice(5, 16);
    job.clock.runUntil("2027-01-01T03:00Z");
    meanwhile(job);
    job.restart("2027-01-01T03:00Z");
    job.clock.runUntil("2027-01-01T15:00Z");
    const expected = instead ?? [new RegExp(start)];
    assert.deepEqual([job.fired.length, job.gaps], [expected.length, []]);
    expected.forEach((pattern, index) => assert.match(job.fired[index], pattern));
  }
});

Deno.test("scheduler: a pause that was resumed does not come back when the clock is set back", () => {
  const { clock, fired, pauses } = scheduled("2027-01-01T00:30Z", "Schedule: hourly");
  pauses.set("job", { since: clock.now(), until: null });
  clock.jumpTo("2099-01-01T00:30Z");
  clock.runFor(5000);
  pauses.resume("job");
  clock.jumpTo("2027-01-01T00:40Z");
  clock.runUntil("2027-01-01T01:10Z");
  assert.deepEqual([fired, pauses.holding("job")], [["01-01T01:00"], undefined]);
});
