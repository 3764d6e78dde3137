import { createHash } from "node:crypto";

/** Draws that follow from the seed alone. */
export function seeded(seed) {
  let count = 0;
  const fraction = () =>
    createHash("sha256").update(`${seed} ${count++}`).digest().readUInt32BE() / 2 ** 32;
  const between = (least, most) => least + Math.floor(fraction() * (most - least + 1));
  return {
    between,
    chance: (share) => fraction() < share,
    pick: (list) => list[between(0, list.length - 1)],
    shuffled: (list) =>
      list.map((item) => [fraction(), item]).sort(([a], [b]) => a - b).map(([, item]) => item),
  };
}

/** A table's names, each as often as its row's `weight`. */
export const byWeight = (table) =>
  Object.entries(table).flatMap(([name, { weight = 0 }]) => Array(weight).fill(name));
