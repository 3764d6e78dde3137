import { basename, join } from "node:path";
import { parseAddresses } from "../../engine/base/address.ts";
import { readSlice, statOf } from "../../engine/base/files.ts";
import { sha256 } from "../../engine/base/sha256.ts";
import { decodeText } from "../../engine/base/text.ts";
import type { Header } from "../../engine/header/fields.ts";
import type { Problem } from "../../engine/header/problem.ts";
import { faultInName } from "../../engine/scripts/name.ts";
import { readHeader } from "../../engine/scripts/source.ts";
import { codeFor, spellingsOf } from "./code.ts";
import { type CronJob, scheduleOf } from "./parse.ts";

/** A script that an earlier import may have written. */
export interface Imported {
  path: string;
  header: Header;
  text: string;
}

const MAX_BYTES = 1024 * 1024;
/** They do not tell one job from another. */
const NO_PART_OF_JOB = /^(MAILTO|MAILFROM|LOGNAME|.*\W.*|\d.*)$/;
/** Linux keeps this much of a process's name. */
const NAME_LENGTH = 15;

export function scriptsIn(directory: string): Imported[] {
  return [...Deno.readDirSync(directory)].map(({ name }) => name).filter((name) =>
    !faultInName(name)
  )
    .sort().flatMap((name) => readImported(join(directory, name)) ?? []);
}

/** A line for the script, by which its job is known whatever else is edited. */
export function markOf(job: CronJob): string {
  const essence = JSON.stringify([job.schedule, job.command, job.input, variablesOf(job).sort()]);
  const digest = sha256(essence).slice(0, 12);
  return `# Another import knows this job by ${digest}.`;
}

/** The script that each job has already. None stands for two jobs. */
export function pairUp(jobs: CronJob[], scripts: Imported[]): Map<CronJob, Imported> {
  const pairs = new Map<CronJob, Imported>();
  const free = new Set(scripts);
  for (const matching of [hasMarkOf, isSameAs]) {
    // Those with more variables first, since a script may have more than its job.
    const open = jobs.filter((job) => !pairs.has(job)).reverse();
    for (const job of open) {
      const script = [...free].findLast(matching(job));
      if (script && free.delete(script)) pairs.set(job, script);
    }
  }
  return pairs;
}

export function hasCommandOf(job: CronJob, { text }: Imported): boolean {
  return spellingsOf(job).some((code) => `${text}\n`.includes(`\n${code}\n`));
}

export function hasTimesOf(job: CronJob, { header }: Imported): boolean {
  return header.schedules.some(({ text }) => text === scheduleOf(job));
}

/** Earlier imports ran the command in the script's own process, which has the script's name. */
export function namesakeWarnings({ path, header }: Pick<Imported, "path" | "header">): Problem[] {
  const isImported = header.env?.LOGNAME && header.arguments?.words.length === 0;
  const lines = isImported ? readImported(path)?.text.split("\n") ?? [] : [];
  const name = basename(path);
  const isNamesake = (word: string): boolean =>
    basename(word).slice(0, NAME_LENGTH) === name.slice(0, NAME_LENGTH);
  const start = lines.findIndex((line) => /<\/webact>/i.test(line)) + 1;
  const index = lines.findIndex((line, index) =>
    index >= start && !/^(\s*#|exec )/.test(line) && line.split(/[\s;&|()<>"'`]+/).some(isNamesake)
  );
  if (index < 0) return [];
  const isWhole = lines.slice(start).filter((line) => /^\s*[^#\s]/.test(line)).length === 1;
  const message = "this script is named like what it runs, so a search for that process, as with " +
    "pidof -x, finds the script. " +
    (isWhole ? `Write the line as ${codeFor({ command: "COMMAND" })}, or rename` : "Rename") +
    " the script";
  return [{ line: index + 1, message, warning: true }];
}

/** Where a script that stays as it is falls short of its job. */
export function notesOnKept(job: CronJob, script: Imported): string[] {
  const { path, header: { notifyMail, notifyErrorMail } } = script;
  const mailed = [...notifyMail, ...notifyErrorMail].map(({ address }) => address);
  const unmailed = parseAddresses(job.variables.get("MAILTO")?.value ?? "").addresses
    .filter(({ address }) => !mailed.includes(address));
  return [
    ...unmailed.map(({ address }) => `${path} does not mail ${address}; add NotifyMail`),
    ...namesakeWarnings(script).map(({ message }) => `${path}: ${message}`),
  ];
}

function hasMarkOf(job: CronJob): (script: Imported) => boolean {
  const mark = markOf(job);
  return ({ text }) => text.includes(mark);
}

function isSameAs(job: CronJob): (script: Imported) => boolean {
  return (script) =>
    hasTimesOf(job, script) && hasCommandOf(job, script) &&
    variablesOf(job).every(([name, value]) => script.header.env?.[name] === value);
}

function variablesOf({ variables }: CronJob): [name: string, value: string][] {
  return [...variables].filter(([name]) => !NO_PART_OF_JOB.test(name))
    .map(([name, { value }]) => [name, value]);
}

function readImported(path: string): Imported | undefined {
  const { isFile, size = 0 } = statOf(path) ?? {};
  if (!isFile || size > MAX_BYTES) return undefined;
  try {
    const bytes = readSlice(path, 0, size);
    return { path, header: readHeader(bytes), text: decodeText(bytes) };
  } catch {
    // An import's scripts are their owner's to read, so this is another's.
    return undefined;
  }
}
