import fc from "fast-check";
import { DAY, HOUR, MINUTE, SECOND } from "./clock.ts";

/** Each with its times in UTC, so that the rules need no calendar of the engine's. */
export const SCHEDULES = {
  "hourly": { every: HOUR, at: [0] },
  "03:00": { every: DAY, at: [3 * HOUR] },
  "*/15 * * * *": { every: 15 * MINUTE, at: [0] },
  "*:30:0,10,20": { every: HOUR, at: [0, 10, 20].map((seconds) => 30 * MINUTE + seconds * SECOND) },
  "0 */6 * * *": { every: 6 * HOUR, at: [0] },
  "Mon 04:30": { every: 7 * DAY, at: [4 * DAY + 4.5 * HOUR] },
  "@reboot": { every: DAY, at: [] },
};

/** The times after `from` and up to `to`, in order. */
export function timesOf({ schedules, enabled }, from, to) {
  const times = new Set();
  for (const { every, at } of enabled ? schedules.map((text) => SCHEDULES[text]) : []) {
    for (let start = from - from % every; start <= to; start += every) {
      for (const offset of at) {
        if (start + offset > from && start + offset <= to) times.add(start + offset);
      }
    }
  }
  return [...times].sort((a, b) => a - b);
}

export function nextTimeOf(header, after) {
  for (const span of [HOUR, DAY, 7 * DAY]) {
    const [time] = timesOf(header, after, after + span);
    if (time) return time;
  }
  return Infinity;
}

export const SCRIPT_COUNT = 5;
export const anyScript = fc.nat(SCRIPT_COUNT - 1);

/** The first is what a failure shrinks to, and `weight` times as likely as each other. */
export const mostly = (weight, usual, ...others) =>
  fc.constantFrom(...Array(weight).fill(usual), ...others);

const link = fc.record({
  script: fc.oneof({ arbitrary: anyScript, weight: 9 }, fc.constant("*")),
  on: mostly(2, "success", "failure"),
}, { noNullPrototype: true });

export const anyHeader = fc.record({
  enabled: mostly(12, true, false),
  inDoubt: fc.boolean(),
  schedules: fc.oneof(
    fc.constant([]),
    fc.uniqueArray(fc.constantFrom(...Object.keys(SCHEDULES)), { minLength: 1, maxLength: 2 }),
  ),
  catchUp: fc.boolean(),
  randomDelay: mostly(2, 0, 14 * SECOND, 10 * MINUTE, 2 * HOUR),
  after: fc.oneof(fc.constant([]), fc.array(link, { maxLength: 3 })),
  concurrency: fc.constantFrom("Parallel", "Skip", "Queue", "Replace"),
  retries: mostly(2, 0, 1, 2),
  retryDelay: fc.constantFrom(10 * SECOND, 20 * MINUTE),
  timeout: mostly(3, 0, 30 * SECOND, HOUR),
  warnAfter: mostly(3, 0, MINUTE, 2 * HOUR),
  expect: mostly(3, 0, 30 * MINUTE, 26 * HOUR),
  cannotStart: mostly(30, false, "Param", "RunOn"),
  approve: mostly(4, false, true),
  everywhere: mostly(8, false, "at once", "rolling"),
  lock: mostly(3, false, "one", "one", "two"),
  listed: mostly(7, false, true),
  tellsAll: fc.boolean(),
  tellsErrors: fc.constantFrom("on-error", "url", "none"),
  heartbeat: mostly(3, false, true),
  notifyWhen: mostly(2, "Always", "Output", "Change"),
}, { noNullPrototype: true });

/** What a script's processes do when no step ends them. */
export const anyBehaviour = fc.record({
  lasts: fc.constantFrom(SECOND, 0, 25 * SECOND, 20 * MINUTE, Infinity),
  code: mostly(2, 0, 1),
  prints: fc.boolean(),
  ignoresTerm: fc.boolean(),
}, { noNullPrototype: true });

export const plainScript = (keys) => ({
  header: {
    enabled: true,
    schedules: [],
    randomDelay: 0,
    after: [],
    concurrency: "Parallel",
    retries: 0,
    warnAfter: 0,
    expect: 0,
    tellsErrors: "on-error",
    notifyWhen: "Always",
    ...keys,
  },
  behaviour: { lasts: SECOND, code: 0 },
});

const follows = (...scripts) => scripts.map((script) => ({ script, on: "success" }));

/** Chance alone would seldom give joins. */
export const anyShape = fc.constantFrom(
  [],
  [],
  [[], follows(0), follows(0), follows(1, 2), [{ script: 3, on: "failure" }]],
  [[], follows(0), follows(0, 1), follows(1, 2), follows(0, 2, 3)],
);

/** Lists the choices of the others. Of the rules, only those of choices know it. */
export const LISTER = "lister";
export const LISTER_TEXT = "#!/bin/sh\n# <webact>\n# NotifyError: none\n# </webact>\ntrue\n";

export const WORKERS = ["first", "second", "third"];

export const URLS = {
  all: "http://127.0.0.1/all",
  errors: "http://127.0.0.1/errors",
  heartbeat: "http://127.0.0.1/heartbeat",
};

export function textOf(header, nameOf) {
  const seconds = (milliseconds) => `${milliseconds / SECOND}s`;
  const lines = [
    `Enabled: ${header.enabled || (header.inDoubt && "maybe")}`,
    ...header.schedules.map((text) => `Schedule: ${text}`),
    header.catchUp && "CatchUp: true",
    header.randomDelay && `RandomDelay: ${seconds(header.randomDelay)}`,
    ...header.after.map(({ script, on }) =>
      `${on === "success" ? "After" : "AfterFailure"}: ${script === "*" ? "*" : nameOf(script)}`
    ),
    `Concurrency: ${header.concurrency}`,
    header.retries && `Retry: ${header.retries}`,
    header.retries && `RetryDelay: ${seconds(header.retryDelay)}`,
    header.timeout && `Timeout: ${seconds(header.timeout)}`,
    header.warnAfter && `WarnAfter: ${seconds(header.warnAfter)}`,
    header.expect && `Expect: ${seconds(header.expect)}`,
    header.cannotStart === "Param" && "Param: needed=Line required",
    header.cannotStart === "RunOn" && "RunOn: nowhere",
    header.approve && "Approve: ann, bob",
    header.approve && "Param: value=Line",
    header.everywhere && header.cannotStart !== "RunOn" &&
    `RunOn: all pool${header.everywhere === "rolling" ? " at-once=1" : ""}`,
    header.lock && `Lock: ${header.lock}`,
    header.listed && `Param: host=Choice choices=${LISTER} default=here`,
    header.tellsAll && `NotifyUrl: ${URLS.all}`,
    header.tellsErrors === "url" && `NotifyErrorUrl: ${URLS.errors}`,
    header.tellsErrors === "none" && "NotifyError: none",
    header.heartbeat && `NotifySuccessUrl: ${URLS.heartbeat}`,
    `NotifyWhen: ${header.notifyWhen}`,
  ].filter(Boolean);
  return ["#!/bin/sh", ...["<webact>", ...lines, "</webact>"].map((line) => `# ${line}`), "true\n"]
    .join("\n");
}
