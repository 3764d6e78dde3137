import fc from "fast-check";
import { DAY, HOUR, MINUTE, SECOND } from "./clock.ts";
import { files } from "./hooks.ts";
import { ALL } from "./model.ts";
import {
  anyBehaviour,
  anyHeader,
  anyScript,
  mostly,
  nextTimeOf,
  timesOf,
  WORKERS,
} from "./scripts.ts";

/** A history with more due times than this in one wait would only be slower. */
const TIMES_IN_A_WAIT = 6;

const anyPlace = fc.nat(7);
const anySpan = fc.constantFrom(
  0,
  3 * SECOND,
  20 * SECOND,
  45 * SECOND,
  20 * MINUTE,
  5 * HOUR,
  2 * DAY,
);
const anyOutage = fc.constantFrom(5 * SECOND, 45 * SECOND);
const anyGrace = fc.constantFrom(undefined, 0, 10 * SECOND);
const anyRequester = fc.constantFrom("ann", "carl");
const pick = (list, place) => list[place % list.length];

let requests = 0;

async function request(site, index, awaited, user, key) {
  const { model } = site;
  const { name, header } = model.scripts[index];
  if (!model.runnable(index) || header.cannotStart === "Param" || header.listed) return;
  if (!model.approvals.accounts.has(user)) return;
  const value = header.approve ? `value ${requests++}` : undefined;
  const values = value ? [{ name: "value", content: new TextEncoder().encode(value) }] : [];
  const isFull = model.approvals.isFull(index, user);
  const first = key && model.repeats.firstOf(index, key);
  const isGoing = model.runs.admitted().some(({ script }) => script === index);
  const waiting = model.runs.queued();
  model.runs.request = first ? undefined : { awaited, key, account: user, value };
  await site.call(({ runner }) => {
    const found = key && runner.repeated(name, [key]);
    model.require(
      Boolean(found) === Boolean(first),
      "A repeat, and nothing else, is taken for one",
    );
    if (found) return model.repeats.repeated(first, found.done.then((run) => run ?? found));
    try {
      runner.submit({
        script: name,
        trigger: "http",
        user,
        account: user,
        awaited,
        values,
        onceKey: key,
      });
    } catch (error) {
      const isTrue = header.approve
        ? { "conflict": awaited, "too-many-requests": isFull }[error.code]
        : {
          "busy": waiting >= model.limits.queued,
          "already-running": header.concurrency === "Skip" && isGoing,
        }[error.code];
      if (!isTrue) throw error;
    }
  });
  model.runs.request = undefined;
}

async function decide(site, place, user, state) {
  const { approvals } = site.model;
  const run = pick(approvals.waiting(), place);
  if (!run) return;
  const isOwn = state === "approved" && user === approvals.requesterOf(run);
  const mayBeRefused = isOwn || approvals.lapseOf(run);
  approvals.decision = { id: run.id, user, state };
  await site.call((engine) => {
    try {
      engine.approvals.decide(run.id, { user, state, address: null });
    } catch (error) {
      if (!mayBeRefused) throw error;
    }
  });
  approvals.decision = undefined;
}

function endProcess(site, place, code) {
  pick([...site.processes.values()], place)?.exit(code);
}

function cancel(site, run) {
  return site.call(({ runner }) => {
    const wasCancelled = run.isCancelled;
    site.model.runs.cancel(run);
    const commits = site.commits;
    runner.cancel(run.id, "Cancelled");
    // The caller of a server that died on the way cannot count on it.
    if (site.life.dead && commits === site.commits) run.isCancelled = wasCancelled;
    else run.wasToldToStop = true;
  });
}

function setPause(site, index, span) {
  const { model, clock } = site;
  if (index !== ALL && !model.scripts[index].exists) return;
  const name = index === ALL ? "" : model.scripts[index].name;
  const [since, until] = [clock.now(), clock.now() + (span ?? -Infinity)];
  if (span === undefined && !(model.stored.pauses.get(index) > since)) return;
  return site.call(({ pauses }) => {
    if (span === undefined) pauses.resume(name);
    else pauses.set(name, { by: null, reason: null, since, until: span < Infinity ? until : null });
    model.pause(index, until);
  });
}

async function edit(site, index, change, inEditor) {
  const script = site.model.scripts[index];
  site.eventAt = site.clock.elapsed();
  site.model.edit(index, { header: { ...script.header, ...change }, exists: true });
  if (!inEditor) site.write(script);
  const content = new TextEncoder().encode(site.textOf(script));
  await site.call(({ store, catalog }) =>
    inEditor
      ? store.save(script.name, content, { author: "admin" })
      : catalog.get(script.name, { reread: true })
  );
  // Whoever got no answer does it on disk.
  if (inEditor && site.life.dead) site.write(script);
}

/** To `offset` after the next due time of any script. */
function untilDue({ model, clock }, offset) {
  const times = model.scripts.map(({ header }) => nextTimeOf(header, clock.now()));
  const next = Math.min(...times, clock.now() + 7 * DAY);
  return Math.max(0, next + offset - clock.now());
}

function shortened({ model, clock }, span) {
  const now = clock.now();
  const times = model.scripts.flatMap(({ header }) => timesOf(header, now, now + span));
  return (times.sort((a, b) => a - b)[TIMES_IN_A_WAIT] ?? now + span) - now;
}

function jump(site, milliseconds) {
  const { model, clock } = site;
  // Which times lie between a copy and its restore cannot be told once the clock has gone back.
  if (milliseconds < 0) site.copy = undefined;
  model.sync();
  model.schedules.trouble = "asleep";
  clock.jump(milliseconds);
  site.eventAt = clock.elapsed();
  model.sync();
  model.schedules.trouble = undefined;
  model.disturbed();
}

/** `begin` returns the function that ends the trouble. A crash would end it early, so none comes. */
async function outage(site, trouble, span, place, begin) {
  const { model, crash } = site;
  site.crash = undefined;
  await site.wait(untilDue(site, -2 * SECOND) < HOUR ? untilDue(site, -2 * SECOND) : 0);
  model.sync();
  model.schedules.trouble = trouble;
  const end = begin();
  endProcess(site, place, place % 2);
  await site.wait(span);
  end();
  await site.wait(2 * SECOND);
  model.sync();
  model.schedules.trouble = undefined;
  model.disturbed();
  site.crash = crash;
}

async function restart(site, grace, down, meanwhile) {
  await site.stop(grace);
  meanwhile?.();
  site.pass(down);
  await site.start();
}

/** Each is a weight, the step's values, and what it does. */
const STEPS = {
  start: [5, [anyScript, mostly(3, false, true), anyRequester], request],
  repeat: [4, [fc.nat(1), mostly(3, false, true), anyRequester, mostly(3, "one", "two")], request],
  decide: [6, [anyPlace, mostly(2, "bob", "ann"), mostly(4, "approved", "rejected")], decide],
  addOrRemoveAccount: [1, [], (site) => {
    const { accounts } = site.model.approvals;
    if (!accounts.delete("carl")) accounts.add("carl");
    return site.reload();
  }],
  workerLeavesOrReturns: [1, [fc.constantFrom(...WORKERS)], (site, name) => {
    if (!site.offline.delete(name)) site.offline.add(name);
    return site.reload();
  }],
  changeList: [
    1,
    [fc.constantFrom("here", "elsewhere", "")],
    (site, list) => site.model.choices.list = list,
  ],
  succeed: [4, [anyPlace], (site, place) => endProcess(site, place, 0)],
  fail: [3, [anyPlace], (site, place) => endProcess(site, place, 1)],
  hang: [1, [anyPlace], (site, place) => pick([...site.processes.values()], place)?.hang()],
  behave: [1, [anyScript, anyBehaviour], (site, index, behaviour) => {
    site.model.scripts[index].behaviour = behaviour;
  }],
  cancel: [2, [anyPlace], (site, place) => {
    const run = pick(site.model.unfinished(), place);
    return run && cancel(site, run);
  }],
  pause: [
    2,
    [fc.oneof(anyScript, fc.constant(ALL)), fc.constantFrom(Infinity, 5 * SECOND, HOUR)],
    setPause,
  ],
  resume: [2, [anyPlace], (site, place) => {
    const key = pick([...site.model.stored.pauses.keys()], place);
    return key === undefined || setPause(site, key);
  }],
  pauseAndResume: [1, [fc.constantFrom(0, 2 * SECOND)], async (site, span) => {
    await setPause(site, ALL, Infinity);
    await site.wait(span);
    await setPause(site, ALL);
  }],
  edit: [
    3,
    [anyScript, anyHeader, fc.nat(20), fc.boolean()],
    (site, index, header, place, inEditor) =>
      edit(site, index, Object.fromEntries([pick(Object.entries(header), place)]), inEditor),
  ],
  editWaiting: [2, [anyPlace, fc.constantFrom("approve", "heartbeat")], (site, place, key) => {
    const run = pick(
      site.model.unfinished().filter(({ record }) => record.state === "queued"),
      place,
    );
    return run && edit(site, run.script, { [key]: !site.model.scripts[run.script].header[key] });
  }],
  disable: [1, [anyScript], (site, index) => {
    return edit(site, index, { enabled: !site.model.scripts[index].header.enabled });
  }],
  rename: [2, [anyScript], async (site, index) => {
    const script = site.model.scripts[index];
    if (!script.exists) return;
    const isBusy = site.model.unfinished().some((run) => run.script === index);
    const to = `job${index}-${script.names.length}`;
    script.names.push(to);
    site.isRenaming = true;
    await site.call(({ store }) =>
      store.rename(script.name, to, { author: "admin" }).then(() => script.name = to, (error) => {
        if (!isBusy || error.code !== "conflict") throw error;
      })
    );
    site.isRenaming = false;
  }],
  delete: [1, [anyScript], async (site, index) => {
    const { name } = site.model.scripts[index];
    site.model.edit(index, { exists: false });
    await site.call(({ store }) => store.delete(name, { author: "admin" }));
    if (site.life.dead && site.model.read(name)) files.remove(site.pathOf(name));
  }],
  prune: [1, [anyGrace], (site, grace) => {
    site.limits.keepRuns = 1;
    return restart(site, grace, 0);
  }],
  wait: [5, [anySpan], (site, span) => site.wait(shortened(site, span))],
  waitUntilDue: [
    5,
    [fc.constantFrom(SECOND, -SECOND, 5 * SECOND)],
    (site, offset) => site.wait(untilDue(site, offset)),
  ],
  restart: [2, [anyGrace, anySpan], restart],
  reboot: [1, [anyGrace, anySpan], (site, grace, down) =>
    restart(site, grace, down, () => {
      for (const process of [...site.processes.values()]) process.isRemote || process.exit(137);
      site.boots++;
    })],
  crash: [
    4,
    [fc.nat(5), anySpan, fc.option(fc.nat(3), { nil: undefined, freq: 2 })],
    (site, before, down, again) => {
      site.crash = { before, down, again };
    },
  ],
  copyDatabase: [2, [], (site) => {
    const { stored, changes } = site.model;
    const path = `${site.root}/copy-${crypto.randomUUID()}`;
    site.engine.database.get("VACUUM INTO ?", path);
    const names = site.model.scripts.map(({ name }) => name).join();
    const headers = site.model.scripts.map(({ header }) => header);
    site.copy = {
      path,
      lastMessage: site.lastMessage,
      names,
      headers,
      stored: structuredClone(stored),
      changes,
    };
  }],
  restoreDatabase: [2, [anyGrace, anySpan], (site, grace, down) => {
    const { copy, model, databasePath } = site;
    // The scripts are not restored with it, and a history under other names is another's.
    if (copy?.names !== model.scripts.map(({ name }) => name).join()) return;
    return restart(site, grace, down, () => {
      // Of the processes that a killed server left, the next can know only those in the copy.
      for (const process of [...site.processes.values()]) {
        if (!process.isRemote && !copy.stored.runs.has(process.id)) process.exit(137);
      }
      files.copyFile(copy.path, databasePath);
      site.lastMessage = copy.lastMessage;
      model.restore(copy);
    });
  }],
  refuseNotifications: [1, [fc.nat(12)], (site, count) => site.refusals = count],
  suspend: [2, [anySpan], jump],
  setClockBack: [1, [fc.constantFrom(10 * SECOND, 2 * HOUR)], (site, span) => jump(site, -span)],
  leapAndReturn: [1, [], async (site) => {
    const { crash } = site;
    site.crash = undefined;
    const isBack = site.model.schedules.leap();
    jump(site, 9 * DAY);
    await site.wait(3 * SECOND);
    await site.rest();
    jump(site, -9 * DAY);
    isBack();
    await site.wait(0);
    site.crash = crash;
  }],
  fillDisk: [
    1,
    [anyOutage, anyPlace],
    (site, span, place) =>
      outage(site, "full", span, place, () => {
        site.diskIsFull = true;
        return () => site.diskIsFull = false;
      }),
  ],
  dropScriptDir: [
    1,
    [anyOutage, anyPlace],
    (site, span, place) =>
      outage(site, "away", span, place, () => {
        const [here, away] = [`${site.root}/scripts`, `${site.root}/away`];
        files.rename(here, away);
        site.engine.scripts();
        return () => {
          files.rename(away, here);
          site.engine.scripts();
        };
      }),
  ],
};

export function step(name, ...given) {
  const toString = () => `${name}(${given.map((value) => fc.stringify(value))})`;
  return {
    toString,
    check: () => true,
    async run(model, site) {
      model.tell(toString());
      site.eventAt = site.clock.elapsed();
      await STEPS[name][2](site, ...given);
      await site.rest();
    },
  };
}

const commands = Object.entries(STEPS).flatMap(([name, [weight, values]]) =>
  Array(weight).fill(fc.tuple(...values).map((given) => step(name, ...given)))
);

export const anySteps = fc.commands(commands, { maxCommands: 50, size: "max" });

/** Lets everything end, after which nothing may be left over. */
export async function windDown(site) {
  const { model, clock } = site;
  site.crash = undefined;
  site.refusals = 0;
  model.tell("the end");
  for (const script of model.scripts) script.behaviour = { lasts: 0, code: 0 };
  for (const { index } of model.scripts) {
    await edit(site, index, {
      schedules: [],
      expect: 0,
      enabled: true,
      cannotStart: false,
      approve: false,
    });
  }
  while (site.processes.size > 0) {
    endProcess(site, 0, 0);
    await site.rest();
  }
  await site.wait(DAY);
  await site.rest();
  // A problem, or a recipient that has lost a notification, would be told of daily for ever.
  const plain = { after: [], tellsAll: false, tellsErrors: "on-error", heartbeat: false };
  for (const { index } of model.scripts) await edit(site, index, plain);
  for (const channel of ["ops", "watch"]) await site.call(({ notifier }) => notifier.test(channel));
  await site.rest();
  await site.wait(HOUR);
  await site.rest();
  model.require(model.unfinished().length === 0, "No waiting run is left over");
  model.notifications.checkAtEnd();
  const timers = [...clock.timers].filter((timer) => clock.leftOf(timer) < Infinity);
  model.require(
    timers.length === 0,
    "No timer is left over",
    timers.map((timer) => clock.leftOf(timer)),
  );
  for (const directory of ["data/.webact/inputs", "tmp"]) {
    const [left] = Deno.readDirSync(`${site.root}/${directory}`);
    model.require(!left, "No input is left over", left?.name);
  }
  await site.stop(0);
}
