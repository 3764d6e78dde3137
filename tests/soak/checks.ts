import { callOf } from "./ledger.ts";
import { MAY_RISE, riseOf, WARM_AFTER_RUNS } from "./levels.ts";
import { keyOf, SCRIPTS, TICK_SECONDS, WEB } from "./scripts.ts";

const FAILURES = ["failed", "timed-out", "interrupted"];
const isFailure = ({ state }) => FAILURES.includes(state);
const shown = ({ id, script, state, returnCode, reason }) =>
  `Run ${id} of ${script} (${[state, returnCode, reason].filter(Boolean).join(", ")})`;

/** Each gets the evidence, with the indexes of `judge`, and yields what is wrong. */
const CHECKS = {
  *"Nothing ran twice"({ starts, attempts }) {
    for (const [id, { length }] of Map.groupBy(starts, ({ id }) => id)) {
      if (length > 1) yield `Run ${id} started ${length} times`;
    }
    for (const [first, ...later] of attempts) {
      for (const [index, run] of later.entries()) {
        const before = later[index - 1] ?? first;
        // The approver still needs the preview that a stop of the server has cut short.
        if (run.trigger === "preview" && ["interrupted", "cancelled"].includes(before.state)) {
          continue;
        }
        const mayFollow = run.script === "hook" ||
          (run.attempt === before.attempt + 1 && index < Number(keyOf(run.script, "Retry")));
        if (!mayFollow || !isFailure(before)) yield `${shown(run)} repeats ${shown(before)}`;
      }
    }
  },

  // Times that an outage held up for under 30 s run late, one after the other.
  *"Each scheduled time has one run, or is recorded as missed"({ runs }) {
    const records = runs.filter(({ script }) => script === "tick");
    const timeOf = ({ createdAt }) => Math.floor(Date.parse(createdAt) / 1000 / TICK_SECONDS);
    let dealtWith = 0;
    for (const run of records) {
      dealtWith += run.missed ? parseInt(run.reason) : 1;
      const come = timeOf(run) - timeOf(records[0]) + 1;
      if (dealtWith > come || (dealtWith < come && run === records.at(-1))) {
        return yield `${shown(run)} makes it ${dealtWith} of ${come} times`;
      }
    }
  },

  *"Nothing ran unapproved"({ ledger }) {
    const approved = new Set();
    for (const { event, id, script, call } of ledger) {
      if (event === "approve") approved.add(`${script} ${call}`);
      else if (keyOf(script, "Approve") && !approved.has(`${script} ${call}`)) yield `Run ${id}`;
    }
  },

  *"Nothing ran within another's lock"({ ledger, byId }) {
    yield* overlaps(ledger, ({ script }) => keyOf(script, "Lock")?.toLowerCase(), byId);
  },

  *"Runs got their lock in the order in which they came"({ runs }) {
    const latest = new Map();
    for (const run of runs) {
      const lock = keyOf(run.script, "Lock")?.toLowerCase();
      if (!lock || !run.startedAt || run.partOf || run.approval || run.attempt > 1) continue;
      const before = latest.get(lock);
      if (run.startedAt < before?.startedAt) yield `${shown(run)} passed ${shown(before)}`;
      latest.set(lock, run);
    }
  },

  *"Concurrency and at-once kept runs apart"({ ledger, byId }) {
    yield* overlaps(ledger, ({ script }) => keyOf(script, "Concurrency") && script, byId);
    yield* overlaps(ledger, ({ script }) => script === "rolling" && script, new Map());
  },

  *"Every accepted run is accounted for"({ answers, byId, starts, unfinished, runs }) {
    for (const run of unfinished) yield `${shown(run)} never ended`;
    for (const { id, script, call } of [...answers.filter(({ id }) => id), ...starts]) {
      const run = byId.get(id);
      if (run?.script !== script || callOf(run) !== call) {
        yield `Run ${id} is not ${script} ${call}`;
      }
    }
    // A webhook is sent several times, so one refusal says nothing of the others.
    const refused = new Map(
      answers.filter(({ id, script }) => !id && script !== "hook").map((one) => [one.call, one]),
    );
    for (const run of runs) {
      const { script, refusal } = refused.get(run.params.call) ?? {};
      if (script === run.script && run.startedAt) yield `${shown(run)} was refused: ${refusal}`;
      if (run.params.host === "unlisted") yield `${shown(run)} has a value that is not listed`;
    }
  },

  *"Each outcome is what its script did"({ runs, ledger }) {
    const last = new Map(
      ledger.filter(({ event }) => event !== "approve").map((one) => [one.id, one]),
    );
    for (const run of runs.filter(({ parts }) => !parts)) {
      const { event, code, worker } = last.get(run.id) ?? {};
      if (event && !run.startedAt) yield `${shown(run)} did start`;
      if (event && worker !== (run.worker ?? "-")) yield `${shown(run)} ran on ${worker}`;
      if (run.state === "succeeded" && code !== "0") yield `${shown(run)} did not succeed`;
      if (run.state === "failed" && code === "0" && !run.reason) yield `${shown(run)} did succeed`;
    }
  },

  *"A run on all workers has a part on each, and succeeds only if all do"({ runs, byId }) {
    for (const whole of runs.filter(({ parts }) => parts)) {
      const parts = whole.parts.map((id) => byId.get(id) ?? {});
      if (String(parts.map(({ worker }) => worker)) !== String(WEB)) {
        yield `${shown(whole)} lacks a part`;
      }
      const firstBad = parts.findIndex(({ state }) => state !== "succeeded");
      if ((firstBad === -1) !== (whole.state === "succeeded") && !whole.truncated) {
        yield `${shown(whole)} has parts that ended ${parts.map(({ state }) => state)}`;
      }
      const goesOn = firstBad >= 0 && parts.slice(firstBad + 1).some(({ startedAt }) => startedAt);
      if (whole.script === "rolling" && goesOn) yield `${shown(whole)} rolled on after a failure`;
    }
  },

  *"Retries, followers and joins came, once each"({ runs, attempts, cancelled, ledger }) {
    const failed = new Set(ledger.filter(({ code }) => code === "1").map(({ id }) => id));
    for (const last of attempts.map((all) => all.at(-1))) {
      const isOwed = last.state === "failed" && failed.has(last.id) &&
        last.attempt <= Number(keyOf(last.script, "Retry"));
      if (isOwed && !cancelled.includes(last.params.call)) yield `${shown(last)} had no retry`;
    }
    const followers = Map.groupBy(runs, ({ after }) => after);
    const after = (...some) => some.flatMap(({ id }) => followers.get(id) ?? []);
    for (const leader of runs.filter(({ script }) => script === "leader")) {
      const next = after(leader);
      const came = [...next, ...after(...next)].map(({ script }) => script).sort();
      const joins = next.some(({ state }) => state === "succeeded") ? ["join"] : [];
      const due = leader.state === "succeeded"
        ? [...joins, "left", "right"]
        : isFailure(leader)
        ? ["rescue"]
        : [];
      if (String(came) !== String(due)) yield `${shown(leader)} was followed by [${came}]`;
      const [join] = after(...next);
      if (next.some(({ finishedAt }) => finishedAt > join?.createdAt)) {
        yield `${shown(join)} did not wait`;
      }
    }
  },

  *"The totals are right"({ runs, totals }) {
    for (const [script, { runCount = 0, runSuccess = 0 }] of Object.entries(totals)) {
      const own = runs.filter((run) => run.script === script && run.startedAt && !run.partOf);
      const counted = `${own.filter(({ state }) => state === "succeeded").length} of ${own.length}`;
      if (counted !== `${runSuccess} of ${runCount}`) {
        yield `${script} has ${runSuccess} of ${runCount}, not ${counted}`;
      }
    }
  },

  "Output and results are exact": ({ wrongOutput }) => wrongOutput,

  *"Every failure was told"({ runs, attempts, told, byId }) {
    const retried = new Set(
      attempts.flatMap((all) => all.filter((_, index) => all[index + 1]?.attempt > 1)),
    );
    const heard = new Set(told);
    for (const run of runs) {
      const isDue = isFailure(run) && !run.partOf && !retried.has(run);
      if (isDue && !heard.has(run.id)) yield `${shown(run)} was not told`;
    }
    for (const run of told.flatMap((id) => byId.get(id) ?? [])) {
      if (run.partOf || retried.has(run)) yield `${shown(run)} was told`;
    }
  },

  "A guest saw only their own runs": ({ trespasses }) => trespasses,

  "No secret is on a disk, a link, in a log or a notification": ({ leaks }) => new Set(leaks),

  *"Every fault that lasted showed as needing attention"({ faults }) {
    for (const { kind, victim, isLasting, shownAfter } of faults) {
      if (isLasting && shownAfter === null) yield `${kind} (${victim}) did not`;
    }
  },

  "Every backup was whole, and ran nothing again": ({ backups }) => backups.flat(),

  *"Without faults, nothing went wrong"({ runs, answers, calmSince }) {
    for (const run of runs) {
      const ends = ["succeeded", "cancelled", ...SCRIPTS[run.script].ends ?? []];
      const isDue = ends.includes(run.state) && (run.state !== "failed" || run.returnCode === 1);
      const isCalm = Date.parse(run.createdAt) >= calmSince;
      if (run.script === "long" ? run.state !== "succeeded" : isCalm && !isDue) yield shown(run);
    }
    for (const { id, script, sentAt, isDue, refusal } of answers) {
      if (!id && !isDue && sentAt >= calmSince) yield `${script} was refused: ${refusal}`;
    }
  },

  "Nothing is left behind": ({ remains }) => remains,

  "No process met an error that it did not expect": ({ surprises }) => surprises,

  "Memory and descriptors level off"({ levels, calmRuns }) {
    if (calmRuns < 2 * WARM_AFTER_RUNS) return undefined;
    return Object.entries(levels).flatMap(([name, periods]) =>
      Object.entries(MAY_RISE).flatMap(([what, most]) => {
        const rise = riseOf(periods.map((period) => period[what]));
        return rise > most ? `${name}, ${what}: up by ${rise.toFixed(1)}` : [];
      })
    );
  },
};

/** A run that notes its end after another of its group has started was still going then. */
function* overlaps(ledger, groupOf, byId) {
  const latest = new Map();
  for (const line of ledger) {
    const group = groupOf(line);
    const holder = byId.get(line.id)?.partOf ?? line.id;
    if (!group || line.event === "approve") continue;
    if (line.event === "start") latest.set(group, holder);
    else if (latest.get(group) !== holder) {
      yield `Run ${latest.get(group)} ran within run ${holder}`;
    }
  }
}

/** Each check's name, with what it finds wrong, or undefined if it cannot tell. */
export function judge(evidence) {
  const runs = evidence.runs.toSorted((a, b) => a.id - b.id);
  const called = runs.filter((run) => callOf(run) !== "-");
  const indexed = {
    ...evidence,
    runs,
    byId: new Map(runs.map((run) => [run.id, run])),
    starts: evidence.ledger.filter(({ event }) => event === "start"),
    /** The runs of each call, and of each of its parts. */
    attempts: [
      ...Map.groupBy(called, (run) => [run.script, callOf(run), run.partOf && run.worker].join())
        .values(),
    ],
  };
  return Object.entries(CHECKS).map(([name, check]) => {
    const wrong = check(indexed);
    return [name, wrong && [...wrong]];
  });
}
