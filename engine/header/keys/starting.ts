import { unquote } from "../../base/quoting.ts";
import { slipsBetween } from "../../base/text.ts";
import { parseBoolean } from "../../base/units.ts";
import { parseCalendar } from "../../calendar/parse.ts";
import { ALWAYS, type HeaderKey, type Place } from "../key.ts";
import { isOneWord } from "../prose.ts";
import { addPredecessors, duration, oneOf } from "../values.ts";

const TIME = /^(?=[\d*@]|(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,\s-]).*(\d:\d|\*)/i;

/** How a script is listed, and what starts it. */
export const STARTING_KEYS: readonly HeaderKey[] = [{
  name: "Enabled",
  help: "true or false. A disabled script never runs",
  guards: ALWAYS,
  apply(header, value) {
    header.enabled = oneOf(["true", "false"], value) === "true";
    header.statesEnabled = true;
    header.switchedOff = !header.enabled;
  },
  suggests: { true: "", false: "It never runs" },
  looksLike(value, { labelled, amongKeys }) {
    const [, word = "", rest = ""] = /^["']?(\w*)["']?(.*)$/s.exec(value.toLowerCase()) ?? [];
    const standsAlone = /^(\s*$|\s*[,;.(#/]|\s+-)/.test(rest);
    return (labelled && amongKeys && isOneWord(value)) || word === "false" ||
      (standsAlone && (parseBoolean(word) !== undefined || word === "disabled" ||
        slipsBetween(word, "false") === 1));
  },
  isHarmless: (value) => parseBoolean(value) === true,
  synonym: ({ word, value, separated, amongKeys }) =>
    /^disabled?$/.test(word) && ((separated && amongKeys) || parseBoolean(value))
      ? "false"
      : undefined,
}, {
  name: "Title",
  help: "Shown in place of the file's name",
  freeText: true,
  apply: (header, value) => header.title = unquote(value),
}, {
  name: "Confirm",
  help: "A warning that people must confirm before they run it",
  freeText: true,
  apply(header, value) {
    const asks = parseBoolean(value);
    header.confirm = asks === undefined ? unquote(value) : asks ? "Are you sure?" : "";
  },
  suggests: { true: "Asks: Are you sure?" },
}, {
  name: "Schedule",
  help: "When to run: Mon..Fri 08:00, daily, or a crontab line",
  starts: true,
  repeats: true,
  apply: (header, text, line) => header.schedules.push({ text, line, event: parseCalendar(text) }),
  suggests: {
    "daily": "At midnight",
    "hourly": "On the hour",
    "03:30": "Every day at that time",
    "Mon..Fri 08:00": "On working days",
    "Sat,Sun 10:00": "At weekends",
    "*:0/15": "Every 15 minutes",
    "0/6:00": "Every 6 hours",
    "*-*-01 06:00": "On the first of each month",
    "*-*~01 18:00": "On the last of each month",
    "08:00 Europe/Berlin": "In another time zone",
    "30 2 * * 1": "A crontab line: Mondays at 02:30",
    "@reboot": "When the machine has started",
  },
  looksLike: (value, _, byDefault) => byDefault() || TIME.test(value),
  goesOn: (line) => /^[\d*][\d:*,./~ -]*$/.test(line) && /[:*]/.test(line),
}, {
  name: "CatchUp",
  help: "true: one run makes up for missed times",
  apply: (header, value) => header.catchUp = oneOf(["true", "false"], value) === "true",
  suggests: { true: "One run makes up for missed times", false: "Missed times are left out" },
}, {
  name: "RandomDelay",
  help: "Start up to this much later than scheduled: 10m",
  apply: (header, value) => header.randomDelay = duration(value),
  suggests: { "30s": "", "10m": "", "1h": "" },
}, {
  name: "After",
  help: "Run when this script has succeeded; * for any other",
  starts: true,
  repeats: true,
  apply: (header, value, line) => addPredecessors(header, value, "success", line),
  names: "scripts",
  suggests: { "*": "Any other script" },
  list: true,
  looksLike: namesScripts,
}, {
  name: "AfterFailure",
  help: "Run when this script has failed; * for any other",
  starts: true,
  repeats: true,
  apply: (header, value, line) => addPredecessors(header, value, "failure", line),
  names: "scripts",
  suggests: { "*": "Any other script" },
  list: true,
  looksLike: namesScripts,
}, {
  name: "Category",
  help: "Groups the listing",
  freeText: true,
  repeats: true,
  apply: (header, value) => header.categories = [...new Set([...header.categories, value])],
  names: "categories",
}];

function namesScripts(value: string, { separated }: Place): boolean {
  return value.split(/,\s*/).every((name) =>
    /^(\*|\S+\.\w+)$/.test(name) || (separated && isOneWord(name))
  );
}
