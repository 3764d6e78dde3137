import { median, ratioOf, verdictOn } from "./rounds.ts";

/** What has been measured, and is still to be taken. */
export const rows = [];

export const digits = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
const times = (value) => `${value.toFixed(2)}×`;
export const inUnit = (unit) => (value) => `${digits(value)}${unit}`;
/** For a cost in seconds each. */
export const asRate = (things) => (seconds) => `${digits(1 / seconds)} ${things}/s`;

/**
 * What a row aims for. `text` has `#` in the aim's place, and `measured` is a number or from
 * `ratioOf`. Missing the aim is shown, and surely missing `bound` fails the row.
 */
export const atMost = (aim, text, measured, bound) => goal(aim, text, measured, bound, 1);
export const atLeast = (aim, text, measured, bound) => goal(aim, text, measured, bound, -1);

function goal(aim, text, measured, bound, sign) {
  const { ratio: value = measured, low = value, high = value } = measured;
  const [, unit = ""] = /#(×|%| \w+)?/.exec(text);
  const must = bound === undefined || bound === aim ? "" : ` (bound: ${bound}${unit})`;
  const miss = sign * value > sign * aim ? ", a miss" : "";
  const asCost = { ratio: sign * value, low: Math.min(sign * low, sign * high) };
  return {
    text: `${text.replace("#", aim)}${must}: ${digits(value)}${unit}${miss}`,
    verdict: bound === undefined ? "ok" : verdictOn(asCost, sign * bound),
  };
}

const worstOf = (goals, ...others) =>
  ["FAIL", "unsure"].find((worst) =>
    others.includes(worst) || goals.some(({ verdict }) => verdict === worst)
  ) ?? "ok";

/** A row beside the release. Each side is a list of costs, round by round; less is better. */
export function compare(what, { ours, release }, format, ...goals) {
  const against = ratioOf(ours, release);
  addRow({
    what,
    figure: format(median(ours)),
    release: format(median(release)),
    cost: describeRatio(against),
    aim: goals.map(({ text }) => text).join("; ") || "The release's",
    verdict: worstOf(goals, verdictOn(against)),
  });
}

/** A row that goes by its own bounds. `why` stands in the release's place. */
export function alone(what, figure, why, ...goals) {
  const aim = goals.map(({ text }) => text).join("; ");
  addRow({ what, figure, release: why, cost: "", aim, verdict: worstOf(goals) });
}

export const CANNOT = "Cannot do it";

function describeRatio({ ratio, low, high }) {
  return times(ratio) + (low === high ? "" : ` (${low.toFixed(2)} to ${high.toFixed(2)})`);
}

function addRow(row) {
  rows.push(row);
  const { what, verdict, ...cells } = row;
  console.error(
    `${verdict.padEnd(6)} ${what}: ${Object.values(cells).filter(Boolean).join(" | ")}`,
  );
}

/** In Markdown, as `deno fmt` would have it. */
export function tableOf(rows) {
  const lines = [
    ["Work", "Figure", "Release", "Cost against it", "Aim", "Verdict"],
    ...rows.map((row) => [row.what, row.figure, row.release, row.cost, row.aim, row.verdict]),
  ];
  const widths = lines[0].map((_, at) => Math.max(...lines.map((cells) => cells[at].length)));
  return lines.toSpliced(1, 0, widths.map((width) => "-".repeat(width)))
    .map((cells) => `| ${cells.map((cell, at) => cell.padEnd(widths[at])).join(" | ")} |`)
    .join("\n");
}
