import { memoryOf, temporaryDirectory } from "../support/machine.ts";
import { sleep, until } from "../support/wait.ts";
import { sh, startServer } from "../support/webact.ts";
import { manyScripts, watchedScripts } from "./catalog.ts";
import { cpuSecondsOf, median, repeat, secondsToStart, threadSecondsOf } from "./measure.ts";
import { each, startBoth, startEach } from "./release.ts";
import { race } from "./rounds.ts";
import { alone, atMost, CANNOT, compare, inUnit } from "./table.ts";

/** The examples will not do, since they use keys that the release lacks. */
const FEW = { scripts: manyScripts(10) };
/** The watcher reads 1,000 scripts again once in such a time, and 10,000 once in ten. */
const RESCAN_SECONDS = 5;
const SETTLED_ROUNDS = 20;

export async function start() {
  await using servers = await startBoth(FEW);
  const later = await race(servers, (server) => secondsToStart(server));
  compare("Start to first answer", later, inUnit(" s"), atMost(0.5, "# s", median(later.ours)));
  const first = await race(servers, (server) => {
    const cache = Deno.makeTempDirSync({ dir: server.directory.path });
    return secondsToStart(server, { DENO_DIR: cache });
  }, { most: 9 });
  compare("… of a new build", first, inUnit(" s"), atMost(0.5, "# s", median(first.ours)));
}

/** The servers do nothing, and so can share one wait. */
export async function idle() {
  using cache = temporaryDirectory();
  await using watched = await startServer({ scripts: watchedScripts() });
  await using scheduled = await startBoth({ scripts: manyScripts(1000) });
  await using later = await startBoth(FEW);
  await using first = await startEach((executable, side) =>
    startServer({ ...FEW, executable, env: { DENO_DIR: cache.at(side) } })
  );
  await sleep(20_000);
  const memories = [
    ["Memory 20 s after a start", later, 90],
    ["… after the first start of a new build", first, 80, 100],
    ["… with 1,000 schedules", scheduled, 100],
  ];
  for (const [what, servers, aim, bound] of memories) {
    const memory = each(servers, ({ process }) => [memoryOf(process.pid, "VmRSS")]);
    compare(what, memory, inUnit(" MB"), atMost(aim, "# MB", memory.ours[0], bound));
  }

  const round = async () => {
    const began = each(scheduled, ({ process }) => threadSecondsOf(process.pid));
    await sleep(RESCAN_SECONDS * 1000);
    return each(scheduled, ({ process }, side) => threadSecondsOf(process.pid) - began[side]);
  };
  // Within that time V8 collects, once, what reading 10,000 scripts has left.
  const rounds = await repeat(6, round);
  const before = cpuSecondsOf(watched.process.pid).own;
  rounds.push(...await repeat(SETTLED_ROUNDS, round));
  const shares = each(
    scheduled,
    (_, side) => rounds.map((spent) => spent[side] / RESCAN_SECONDS * 100),
  );
  const ofCore = inUnit("% of a core");
  compare("Idle with 1,000 schedules", shares, ofCore, atMost(1, "#%", median(shares.ours), 1));
  const share = (cpuSecondsOf(watched.process.pid).own - before) /
    (SETTLED_ROUNDS * RESCAN_SECONDS) * 100;
  alone(
    "… with 10,000, each with `Expect` and `Needs`",
    ofCore(share),
    CANNOT,
    atMost(1, "#%", share, 1),
  );
}

export async function schedules() {
  await using servers = await startBoth({ scripts: manyScripts(1000) });
  // The script itself tells how far into the second it began. The servers take turns.
  const timed = (second) => sh('date +%N >> "$TEST_DIR/late"', `Schedule: *:*:${second}/2`);
  servers.ours.write("timed", timed(0));
  servers.release.write("timed", timed(1));
  const read = ({ directory }) =>
    directory.read("late").trim().split("\n").map((nanoseconds) => nanoseconds / 1e6).slice(1, 10);
  await sleep(18_000);
  await until(() => Object.values(servers).every((server) => read(server).length === 9));
  const late = each(servers, read);
  compare(
    "A due run among 1,000 starts after",
    late,
    inUnit(" ms"),
    atMost(50, "# ms at worst", Math.max(...late.ours)),
  );
}
