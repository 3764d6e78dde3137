/** How much worse than the release a figure may be. */
export const TOLERANCE = 1.05;

/** How often chance may put the true median beyond one end of its interval. */
const RISK = 1 / 32;

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/**
 * The median of each round's ratio, and an interval for it by the sign test, which assumes nothing
 * of the noise. Fewer than five rounds give no interval, and are taken at their word.
 */
export function ratioOf(ours, theirs) {
  const ratios = ours.map((value, round) => value / theirs[round]).sort((a, b) => a - b);
  const { length } = ratios;
  if (length === 0 || !ratios.every(Number.isFinite)) throw new Error(`No ratio: ${ratios}`);
  const ratio = median(ratios);
  let outside = -1;
  for (let ways = 1, chance = 0; (chance += ways / 2 ** length) <= RISK;) {
    outside++;
    ways = ways * (length - outside) / (outside + 1);
  }
  if (outside < 0) return { ratio, low: ratio, high: ratio };
  return { ratio, low: ratios[outside], high: ratios.at(-1 - outside) };
}

/** For a ratio of costs. `unsure` is over the limit, but by less than the noise. */
export function verdictOn({ ratio, low }, limit = TOLERANCE) {
  return low > limit ? "FAIL" : ratio > limit ? "unsure" : "ok";
}

/**
 * Each side's costs, from rounds in which the order turns, after one round to warm up. It goes on
 * until the first side is surely within `limit` of the second, or surely not, or for `most` rounds.
 */
export async function race(sides, measure, { most = 15, limit = TOLERANCE } = {}) {
  const names = Object.keys(sides);
  const costs = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round <= most; round++) {
    for (const name of round % 2 ? names : names.toReversed()) {
      const cost = await measure(sides[name], name);
      if (round > 0) costs[name].push(cost);
    }
    if (round < 5) continue;
    const { low, high } = ratioOf(costs[names[0]], costs[names[1]]);
    if (low > limit || high <= limit) break;
  }
  return costs;
}
