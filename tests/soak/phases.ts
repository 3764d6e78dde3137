import { sleep, until } from "../support/wait.ts";
import { readLedger } from "./ledger.ts";
import { measureLevels } from "./levels.ts";
import { Load } from "./load.ts";
import { Observer } from "./observer.ts";
import { seeded } from "./random.ts";
import { findRemains } from "./remains.ts";
import { SCRIPTS } from "./scripts.ts";
import { findSecrets, holdsSecret } from "./secrets.ts";
import { revive } from "./service.ts";
import { makeTrouble } from "./trouble.ts";

const CALLERS = 4;
const PERIODS = 8;
const LONGEST_PERIOD = 240_000;
/** Milliseconds between one caller's calls. */
const PACE = { troubled: 400, calm: 200 };

/** Load with faults, then load without, then rest. Fills `evidence` in. */
export async function soak(site, evidence, { faults, calmRuns, seed }) {
  const { server, workers: { far } } = site;
  const observer = new Observer(server, evidence);
  const load = new Load(server, observer, evidence, seeded(`${seed} load`));
  const lookForSecrets = async (withPins) =>
    evidence.leaks.push(...await findSecrets(site, { withPins }));
  const callers = (pace) => repeating(...Array(CALLERS).fill([pace, () => load.call()]));
  // What never ends is for the checks to name.
  const rest = () =>
    until(() => observer.open.values().every(({ script }) => script === "tick"), 120_000)
      .catch(() => {});

  {
    await using _staff = repeating(
      [700, () => observer.look()],
      [700, () => load.decide()],
      [500, () => revive(site, evidence)],
      [5000, () => lookForSecrets(false)],
    );
    await server.printed(await server.run("long"), /1/);
    // Scheduled times are counted from the first, which must not be late.
    await until(async () => (await server.runs("tick")).length > 0);
    far.relay.cut();
    {
      await using _callers = callers(PACE.troubled);
      await makeTrouble(faults, { site, observer, evidence, random: seeded(`${seed} faults`) });
    }
    server.open("calm");
    far.relay.mend();
    await site.allOnline();
    await rest();

    evidence.calmSince = Date.now();
    console.log(`The faults are over after ${Math.round(performance.now() / 1000)} s`);
    const before = observer.finished.size;
    {
      await using _callers = callers(PACE.calm);
      await Promise.all(["server", "nas"].map(async (name) => {
        const periods = evidence.levels[name] = [];
        while (periods.length < PERIODS) {
          const goal = before + calmRuns * (periods.length + 1) / PERIODS;
          const giveUpAt = Date.now() + LONGEST_PERIOD;
          const isOver = () => observer.finished.size >= goal || Date.now() > giveUpAt;
          periods.push(await measureLevels(site.machines[name], isOver));
        }
      }));
    }
    evidence.calmRuns = observer.finished.size - before;
    await server.get("scripts/tick/pause", { method: "POST" });
    await sleep(1500);
    await rest();
  }

  await until(async () => (evidence.remains = await findRemains(site)).length === 0, 20_000)
    .catch((error) => evidence.remains ??= [String(error.cause)]);
  await observer.look();
  await lookForSecrets(true);
  await gather(site, observer, evidence);
}

async function gather({ server, machines, receiver: { messages } }, observer, evidence) {
  evidence.runs = [...observer.finished.values()];
  evidence.unfinished = [...observer.open.values()];
  evidence.ledger = readLedger(server);
  for (const script of Object.keys(SCRIPTS)) {
    evidence.totals[script] = (await server.call(`scripts/${script}/output`)).json ?? {};
  }
  evidence.told = messages.filter(({ run, attention }) => run?.finishedAt && !attention)
    .map(({ run }) => run.id);
  if (holdsSecret(JSON.stringify(messages))) evidence.leaks.push("A notification holds a secret");
  for (const [name, { log }] of Object.entries(machines)) {
    if (holdsSecret(log)) evidence.leaks.push(`The log of ${name} holds a secret`);
    const lines = log.match(/^.*(Unexpected error|Uncaught|panicked).*$/gm) ?? [];
    evidence.surprises.push(...lines.map((line) => `${name}: ${line.slice(0, 300)}`));
  }
}

/** Does each work again and again, with its pause between, until it is disposed of. */
function repeating(...chores) {
  let isOver = false;
  const loops = chores.map(async ([pause, work]) => {
    // The server is often away. What could not be done or read is missed by the checks.
    while (!isOver) await Promise.all([work().catch(() => {}), sleep(pause)]);
  });
  return {
    async [Symbol.asyncDispose]() {
      isOver = true;
      await Promise.all(loops);
    },
  };
}
