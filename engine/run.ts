import { FINAL_STATES, type Outcome, type StreamName } from "./execution/outcome.ts";
import type { ProcessIdentity } from "./execution/process-tree.ts";
import type { Concurrency, Header, Recipients } from "./header/fields.ts";

export const RUN_STATES = ["queued", "running", ...FINAL_STATES] as const;
export type RunState = typeof RUN_STATES[number];

export const TRIGGERS = [
  "http",
  "schedule",
  "catch-up",
  "retry",
  "after",
  "mcp",
  "choices",
  "preview",
] as const;
export type Trigger = typeof TRIGGERS[number];

/** Stored as JSON in the history, so a renamed field needs a migration. Times are epoch ms. */
export interface Run {
  id: number;
  script: string;
  state: RunState;
  trigger: Trigger;
  user: string | null;
  /** A proxy named the user, who need not be the config's user or token of that name. */
  viaProxy?: true;
  /** Where it ran, unless that was here. */
  worker?: string;
  attempt: number;
  /** The attempt before it. Absent in what earlier versions stored. */
  retryOf?: number;
  /** Of the script that it ran. Absent before format 5. */
  sha256?: string;
  /** The script's last success before it ran another text. */
  scriptChanged?: true;
  createdAt: number;
  startedAt: number | null;
  finishedAt: number | null;
  runningTime: number | null;
  returnCode: number | null;
  signal: string | null;
  badInput: boolean;
  /** Why it ended as it did, where the exit code does not say. */
  reason: string | null;
  bytes: Record<StreamName, number>;
  truncated: StreamName[];
  /** A process that the script left behind wrote more than was waited for. */
  lateOutput?: true;
  /** How the streams were interleaved: see order.ts. `true` where that is in a file. */
  order?: number[] | true;
  /** The script's, unless that is plain text. */
  contentType?: string;
  results?: ResultFile[];
  /** Of a skipped run that stands for a gap in the schedule: how many times, and the first. */
  missed?: { times: number; since: number };
  /** A restored database had it as unfinished, so how it really ended is not known. */
  forgotten?: true;
  /** The run whose end started this one, and those that this one's end started. */
  after?: number;
  followers?: number[];
  /** Of a script with `Approve`. Retries keep it. */
  approval?: Approval;
  /** It never started, since its request or its approval no longer held. */
  lapsed?: true;
  /** Of a run on all workers with a label, once it has started: the latest attempt on each. */
  parts?: number[];
  /** The workers that its caller has limited it to. */
  onlyOn?: string[];
  /** Of one of those parts. */
  part?: { of: number; worker: string };
  /** Of a preview: the request that it was made for. */
  previewOf?: number;
  params: RecordedParams;
  /** Present until the run has finished. */
  pending?: Pending;
}

export interface Approval {
  /** It stays `pending` in a run that ended without a decision. */
  state: "pending" | "approved" | "rejected";
  /** As the header named them. */
  approvers: string[];
  /** Who asked, or began the chain, and so may not approve. */
  requester: string | null;
  by?: string;
  at?: number;
  comment?: string;
  /** The run of its `Preview`, or why there can be none. */
  preview?: number;
  previewFault?: string;
}

export interface RecordedParams {
  values: Record<string, string>;
  /** Declared parameters that were given but are not kept: passwords, files, large values. */
  omitted: string[];
  /** Parts and bodies that no declaration covers. */
  extra: number;
  uploads?: Upload[];
}

export interface Upload {
  name: string;
  filename: string;
  size: number;
}

export interface ResultFile {
  /** Its path in the working directory. */
  name: string;
  size: number;
  /** It was there before the run, which did not change it. */
  stale?: true;
}

/** The names of parameters with `choices=`, each with the values that its list has to hold. */
export type ListedValues = [name: string, values: string[]][];

/** How a follower came about. */
export interface Chain {
  /** The id of the run whose end began the chain. Absent in format 3. */
  root?: number;
  /** The scripts before it. */
  scripts: string[];
  /** How many of the steps were by `*`. */
  wildcards: number;
  /** Who started its first run. */
  user?: string;
  account?: string;
}

/** What the next server needs to pick up, or clean up after, an unfinished run. */
export interface Pending {
  input: string;
  /** Nobody is waiting for the answer, so it may be retried. */
  background: boolean;
  /** The scheduler started it, or its first attempt. */
  scheduled: boolean;
  notBefore: number;
  /** As it was when the run was admitted. Absent in format 3. */
  concurrency?: Concurrency;
  /** Of a retry: when the first attempt was accepted. */
  acceptedAt?: number;
  /** When a scheduled time was first skipped because of it. */
  blocksSince?: number;
  /** Why, once someone has cancelled it; also if that came too late to be its outcome. */
  cancelled?: string;
  /** Why it is to be skipped, stored with its approval, so that a crash does not start it. */
  skipped?: string;
  process?: ProcessIdentity;
  /** Of a run on a worker. `stop` is kept until the worker has heard of it. */
  remote?: { ticket: string; stop?: Outcome };
  /** Undefined where nobody at all is to be told. */
  recipients?: Partial<Recipients>;
  /** See `Repeats`. */
  onceKey?: string;
  /** Set when the run is known to fail before it starts. */
  startFault?: string;
  /** It cannot start until these have been found in their lists. */
  unchecked?: ListedValues;
  chain?: Chain;
  /** The requester's, or that of who began its chain; see `KnownCallers.accounts`. */
  account?: string;
  /** The text that an approval is for. */
  request?: { sha256: string | undefined };
  /** Of a part: the text that its parent began with. */
  wholeSha256?: string;
  /** Of a rolling run: how many parts may be going. */
  atOnce?: number;
  /** The `Lock` that it started with. */
  lock?: string;
  /** Orders it among other runs, where its id does not: a retry's, or an approved run's. */
  place?: number;
  /** The `Secret` lines of the script that it started with. */
  secrets?: Header["secrets"];
}

/** Its id is 0 until the history has stored it. */
export function newRun(fields: Pick<Run, "script" | "trigger"> & Partial<Run>): Run {
  return {
    id: 0,
    state: "queued",
    user: null,
    attempt: 1,
    createdAt: Date.now(),
    startedAt: null,
    finishedAt: null,
    runningTime: null,
    returnCode: null,
    signal: null,
    badInput: false,
    reason: null,
    bytes: { stdout: 0, stderr: 0 },
    truncated: [],
    params: { values: {}, omitted: [], extra: 0 },
    ...fields,
  };
}

export function isFinished(run: Pick<Run, "state">): boolean {
  return run.state !== "queued" && run.state !== "running";
}

export const FAILURES: readonly RunState[] = ["failed", "timed-out", "interrupted"];

export function isFailure(state: RunState): boolean {
  return FAILURES.includes(state);
}

/** Whether its script failed for good. A retry that was dropped still stands for the failure before it. */
export function endsInFailure(run: Run): boolean {
  return isFailure(run.state) || (run.startedAt === null && run.attempt > 1 && !run.forgotten);
}

/** What the run takes on disk. */
export function storedBytes({ bytes, results = [] }: Run): number {
  return results.reduce((sum, { size }) => sum + size, bytes.stdout + bytes.stderr);
}

/** Whether, once it has started, it has a process on this machine. */
export function isLocal({ worker, parts }: Run): boolean {
  return !worker && !parts;
}

/** The names of the values that it was given and that are not kept, uploads aside. */
export function hiddenNames({ omitted, uploads = [] }: Run["params"]): string[] {
  return omitted.filter((name) => !uploads.some((upload) => upload.name === name));
}

export function mayHavePasswords({ params }: Run): boolean {
  return hiddenNames(params).length > 0;
}

export function awaitsApproval(run: Pick<Run, "state" | "approval">): boolean {
  return run.state === "queued" && run.approval?.state === "pending";
}

/** One that is not stored yet comes last. */
export function placeOf({ id, pending }: Run): number {
  return pending?.place ?? (id || Infinity);
}

/** Such a run answers a question for another script. */
export function isChoicesOrPreview(trigger: Trigger): boolean {
  return trigger === "choices" || trigger === "preview";
}

/** Whether someone is there to be told that a run is refused. */
export function hasCaller(trigger: Trigger): boolean {
  return trigger === "http" || trigger === "mcp";
}
