import { sleep } from "../support/wait.ts";
import { FAULTS } from "./faults.ts";
import { byWeight } from "./random.ts";

/** With fewer faults, those that take a minute to show are left out. */
export const ENOUGH_FOR_A_MINUTE = 100;
/** Seconds beyond its threshold in which a fault has to show. */
const GRACE = 30;

/** Makes `count` faults in bursts, and has mended all when it returns. */
export async function makeTrouble(count, context) {
  const { random, evidence } = context;
  const going = new Set();
  const lasting = random.shuffled(Object.keys(FAULTS)).filter((kind) =>
    FAULTS[kind].lasting && (count >= ENOUGH_FOR_A_MINUTE || !(FAULTS[kind].lasting.after >= 60))
  );
  // Each kind comes once before any comes by its weight.
  const deck = random.shuffled(Object.keys(FAULTS));

  function tryToBegin(kind, isLasting) {
    const fault = plan(kind, random.pick(FAULTS[kind].victims), isLasting);
    if ([...going].some((other) => clash(fault, other))) return false;
    const record = { kind, victim: fault.name, isLasting, beside: going.size, at: Date.now() };
    evidence.faults.push(record);
    going.add(fault);
    carryOut(fault, record, context).catch((error) => evidence.surprises.push(`${kind}: ${error}`))
      .finally(() => going.delete(fault));
    return true;
  }

  const left = () => count - evidence.faults.length;
  while (left() > 0 || going.size > 0) {
    const isDue = (kind, index) => (index === 0 || FAULTS[kind].lasting.after >= 60);
    for (const kind of left() < count * 0.8 ? lasting.filter(isDue) : []) {
      if (left() > 0 && tryToBegin(kind, true)) lasting.splice(lasting.indexOf(kind), 1);
    }
    if (deck.length < 20) deck.push(...random.shuffled(byWeight(FAULTS)));
    for (let burst = random.between(1, 8); burst > 0 && left() > lasting.length; burst--) {
      const index = deck.findIndex((kind) => tryToBegin(kind, false));
      if (index === -1) deck.push(...random.shuffled(byWeight(FAULTS)));
      else deck.splice(index, 1);
      await sleep(random.between(0, 150));
    }
    await sleep(random.between(1200, 3200));
  }
}

function plan(kind, name, isLasting) {
  const { takes, lasting, make } = FAULTS[kind];
  // A fault shows only through a victim that is there, and a server that is.
  const spares = isLasting ? ["server", name, `${name} link`, ...lasting.spares ?? []] : [];
  return {
    name,
    make,
    takes: takes ? `${name} ${takes}` : name,
    spares,
    lasting: isLasting && lasting,
  };
}

function clash(a, b) {
  return a.takes === b.takes || a.spares.includes(b.takes) || b.spares.includes(a.takes);
}

async function carryOut({ name, make, lasting }, record, context) {
  const { site, random } = context;
  const victim = site.machines[name] ?? site[name];
  const mend = await make({ ...context, victim, isLasting: record.isLasting });
  if (lasting) record.shownAfter = await secondsUntilShown(site.server, lasting, name);
  else await sleep(random.between(50, 1200));
  await mend?.();
  record.mendedAt = Date.now();
}

/** Null if it does not show in time. */
async function secondsUntilShown(server, { item, after = 0 }, name) {
  const began = Date.now();
  const pattern = new RegExp(item(name));
  for (let seconds = 0; seconds < after + GRACE; seconds = (Date.now() - began) / 1000) {
    await sleep(1000);
    const { items = [] } = await server.get("attention", { signal: AbortSignal.timeout(3000) })
      .catch(() => ({}));
    if (items.some(({ kind, message }) => pattern.test(`${kind} ${message}`))) {
      return Math.round((Date.now() - began) / 1000);
    }
  }
  return null;
}
