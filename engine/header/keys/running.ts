import { unquote } from "../../base/quoting.ts";
import { quote, slipsBetween } from "../../base/text.ts";
import { parseBoolean, parseDuration } from "../../base/units.ts";
import { CONCURRENCY_MODES } from "../fields.ts";
import { ALWAYS, type HeaderKey, type Place } from "../key.ts";
import { listsNeeds, parseNeeds } from "../needs.ts";
import { BadValue } from "../problem.ts";
import { isOneWord, NAMES, SENTENCE, withoutRemark } from "../prose.ts";
import { parseRunOn } from "../run-on.ts";
import { duration, oneOf } from "../values.ts";

const MAX_RETRIES = 100;
const MAX_LOCK_NAME = 100;
const OCCASION = /^(demand|boot|start-?up|request|push|schedule|failure|error|\w+days?|weekends?)$/;

/** Where it runs, for how long, and how often. */
export const RUNNING_KEYS: readonly HeaderKey[] = [{
  name: "RunOn",
  help: "The name or a label of the worker that runs it; or all LABEL, perhaps with at-once=2",
  guards: ALWAYS,
  apply: (header, value, line) => header.runOn = { ...parseRunOn(value), line },
  goesOn: (line) => /^at.?once\s*=/i.test(line),
  names: "workers",
  looksLike(text, { word, spaced, separated, amongKeys }) {
    const value = withoutRemark(text).trim();
    const isOnAll = /^all [\w-]+( at.?once\W.*)?$/i.test(value);
    if (!spaced) {
      return slipsBetween(word, "runon") <= 1 && (separated || isOnAll || NAMES.test(value));
    }
    // "Run on demand" and "Runs on: Sundays" are what descriptions say.
    return /^runs?on$/.test(word) && amongKeys && /^[a-z][\w-]*$/.test(value) &&
      !OCCASION.test(value);
  },
  standsAlone: ({ labelled, spaced }) => labelled && !spaced,
}, {
  name: "Timeout",
  help: "Stop the run after 90s, 5m or 1h30m",
  apply: (header, value) => header.timeout = /^none$/i.test(value) ? 0 : duration(value),
  suggests: { "90s": "", "5m": "", "1h30m": "", "none": "" },
}, {
  name: "WarnAfter",
  help: "Tell the error recipients when a run has waited and run for this long: 2h",
  wasProse: true,
  apply: (header, value) => header.warnAfter = duration(value),
  suggests: { "10m": "", "2h": "" },
  looksLike: isSpan,
}, {
  name: "Expect",
  help: "Tell the error recipients when there has been no success for this long: 26h",
  wasProse: true,
  apply: (header, value) => header.expect = duration(value),
  suggests: { "90m": "For an hourly job", "26h": "For a daily job", "8d": "For a weekly job" },
  looksLike: isSpan,
}, {
  name: "Needs",
  help: "Programs and paths that are looked for ahead of a run: restic, /mnt/backup, ./lib.sh",
  repeats: true,
  wasProse: true,
  apply(header, value, line) {
    const names = new Set(listsNeeds(value) ? parseNeeds(value) : []);
    for (const { name } of header.needs) names.delete(name);
    for (const name of names) header.needs.push({ name, line });
  },
  warning: (value) =>
    listsNeeds(value) ? undefined : "this reads like prose, so nothing is looked for. " +
      "Put commas between programs and paths, or a blank line before the description",
  // "Needs root" is what descriptions say. Without a word it is the rest of a wrapped list.
  looksLike: (value, { word, labelled, amongKeys }) =>
    listsNeeds(value) &&
    (word === "" || (word === "needs" && (labelled || (amongKeys && /[,/]/.test(value))))),
}, {
  name: "Concurrency",
  help: "Parallel, Skip, Queue or Replace",
  apply(header, value) {
    // Whoever wrote the key did not want overlap, so a wrong value leaves it at Queue.
    header.concurrency = "Queue";
    header.concurrency = oneOf(CONCURRENCY_MODES, value);
  },
  suggests: {
    Parallel: "Runs may overlap",
    Skip: "No new run while one is going",
    Queue: "A new run waits for the one before",
    Replace: "A new run stops the one before",
  },
}, {
  name: "Lock",
  help: "A name: the runs of all scripts that have it are kept apart",
  wasProse: true,
  isProse: (value) =>
    value.includes(" ") && !NAMES.test(withoutRemark(value)) && unquote(value) === value,
  guards: (value) => value !== "",
  apply(header, value) {
    if (/^none$/i.test(value) || parseBoolean(value) === false) return;
    const name = unquote(value);
    if (name === "" || name.length > MAX_LOCK_NAME || (name === value && /[\s,]/.test(name))) {
      throw new BadValue("give one name, such as restic; a script has one lock at most");
    }
    header.lock = name.normalize("NFC").toLowerCase();
  },
  names: "locks",
  // Out of its place it is only warned of, since a description may say "Lock: flock".
  isHarmless: ALWAYS,
  // "Lock accounts" is what descriptions say.
  looksLike: (value, { word, labelled, separated, amongKeys }) =>
    word !== "" && (labelled || (separated && amongKeys)) && isOneWord(value) &&
    !SENTENCE.test(value),
  synonym: ({ word, value, separated, amongKeys }) =>
    /^locks$/.test(word) && separated && amongKeys ? value : undefined,
}, {
  name: "Retry",
  help: "How often to repeat a failed background run",
  apply(header, value) {
    if (!/^\d+$/.test(value) || Number(value) > MAX_RETRIES) {
      throw new BadValue(`${quote(value)} is not a number in 0..${MAX_RETRIES}`);
    }
    header.retries = Number(value);
  },
  suggests: { "1": "", "3": "" },
}, {
  name: "RetryDelay",
  help: "The wait before each retry; 10s by default",
  apply: (header, value) => header.retryDelay = duration(value),
  suggests: { "30s": "", "5m": "" },
}];

/** "Expect 5 minutes" is what descriptions say. */
function isSpan(value: string, { separated }: Place): boolean {
  return /^(\d+[smhd])+$/i.test(value) ||
    (separated && /^\d+ ?[a-z]+$/i.test(value) && parseDuration(value) !== undefined);
}
