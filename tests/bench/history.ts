import { sleep } from "../support/wait.ts";
import { sh, startServer } from "../support/webact.ts";
import { median, millisecondsFor, secondsToStart } from "./measure.ts";
import { BUNDLES, startEach } from "./release.ts";
import { race, ratioOf } from "./rounds.ts";
import { LAST_RUN_AT, storeRuns } from "./stored-runs.ts";
import { atMost, compare, inUnit } from "./table.ts";

const daysBack = (days) => new Date(LAST_RUN_AT - days * 86_400_000).toISOString();

/** Each with its query and the number of runs that it finds. An index answers these. */
const INDEXED = {
  "The newest 50": ["", 50],
  "The oldest 50": ["before=60", 50],
  "One script's": ["script=job-7", 50],
  "A state that no run has": ["state=failed", 0],
  "A user that no run has": ["user=nobody", 0],
  "A text that one run has": ["q=tag=v7.0", 1],
  "A text that all have": ["q=the archive", 50],
  "A time before every run": [`until=${daysBack(9999)}`, 0],
  "Half an hour, two months ago": [`since=${daysBack(60)}&until=${daysBack(60 - 1 / 48)}`, 30],
};
/** These read every run, or very many. */
const SCANNING = {
  "A text that all have, of one user in 1,000": ["q=the archive&user=user-7", 50],
  "Two characters that no run has": ["q=zq", 0],
};

function serverWith(executable, side) {
  const runs = side === "shorter" ? 100_000 : 1_000_000;
  return startServer({
    executable,
    scripts: { "job-0": sh("") },
    config: { history: { "keep-runs": runs } },
    prepare: (server) => storeRuns(server, side, { scripts: 100, runs, searchable: true }),
  });
}

export async function history() {
  await using servers = await startEach(serverWith, { ...BUNDLES, shorter: BUNDLES.ours });
  const level = ({ ours, shorter }) =>
    atMost(1, "#× that among 100,000", ratioOf(ours, shorter), 3);

  const starts = await race(servers, (server) => secondsToStart(server), { most: 9 });
  compare("Start, with 1,000,000 runs stored", starts, inUnit(" s"), level(starts));
  // The history is surveyed in the background after a start.
  await sleep(5000);
  const finder = ([query, found]) => async (server) => {
    const { runs } = await server.get(`runs?${query}`);
    if (runs.length !== found) throw new Error(`${query} found ${runs.length}`);
  };
  for (const [what, search] of Object.entries({ ...INDEXED, ...SCANNING })) {
    const scans = what in SCANNING;
    const measure = (server) => millisecondsFor(() => finder(search)(server));
    const costs = await race(servers, measure, { most: scans ? 5 : 15 });
    const aim = scans ? atMost(200, "# ms among 100,000", median(costs.shorter)) : level(costs);
    compare(what, costs, inUnit(" ms"), aim);
  }
}
