import { causeOf } from "../base/errors.ts";
import { formatDuration, formatSize } from "../base/units.ts";
import {
  hiddenNames,
  isFinished,
  type ResultFile,
  type Run,
  type RunState,
  type Trigger,
  type Upload,
} from "../run.ts";

/** A run as the outside sees it, in the API and in notifications. */
export interface RunReport {
  id: string;
  script: string;
  state: RunState;
  trigger: Trigger;
  user: string | null;
  worker: string | null;
  attempt: number;
  sha256: string | null;
  scriptChanged: boolean;
  createdAt: string;
  startedAt: string | null;
  finishedAt: string | null;
  runningTime: number | null;
  returnCode: number | null;
  signal: string | null;
  reason: string | null;
  stdoutBytes: number;
  stderrBytes: number;
  truncated: boolean;
  lateOutput: boolean;
  params: Record<string, string>;
  omittedParams: string[];
  extraArguments: number;
  uploads: Upload[];
  results: ResultFile[];
  contentType: string;
  after: string | null;
  parts: string[] | null;
  partOf: string | null;
  onlyOn: string[] | null;
  approval: ApprovalReport | null;
  missed: boolean;
  missedSince: string | null;
}

export const APPROVAL_STATES = ["pending", "approved", "rejected", "expired", "withdrawn"] as const;

export interface ApprovalReport {
  state: typeof APPROVAL_STATES[number];
  approvers: string[];
  requester: string | null;
  by: string | null;
  at: string | null;
  comment: string | null;
  preview: string | null;
  previewFault: string | null;
}

const MAX_SHOWN = 200;

export const LATE_OUTPUT =
  "A process that the script left behind went on writing, and that later output was dropped";

export function reportOf(run: Run): RunReport {
  const { script, state, trigger, user, attempt, startedAt, returnCode, signal } = run;
  return {
    id: String(run.id),
    script,
    state,
    trigger,
    user,
    worker: run.worker ?? run.part?.worker ?? null,
    attempt,
    sha256: run.sha256 ?? null,
    scriptChanged: run.scriptChanged === true,
    createdAt: new Date(run.createdAt).toISOString(),
    startedAt: iso(startedAt),
    finishedAt: iso(run.finishedAt),
    runningTime: run.runningTime ??
      (startedAt === null ? null : Math.max(0, Date.now() - startedAt)),
    returnCode,
    signal,
    reason: run.reason ?? (run.lateOutput ? LATE_OUTPUT : null),
    stdoutBytes: run.bytes.stdout,
    stderrBytes: run.bytes.stderr,
    truncated: run.truncated.length > 0 || run.lateOutput === true,
    lateOutput: run.truncated.length === 0 && run.lateOutput === true,
    params: run.params.values,
    omittedParams: run.params.omitted,
    extraArguments: run.params.extra,
    uploads: run.params.uploads ?? [],
    results: run.results ?? [],
    contentType: run.contentType ?? "text/plain",
    after: run.after?.toString() ?? null,
    parts: run.parts?.map(String) ?? null,
    partOf: run.part?.of.toString() ?? null,
    onlyOn: run.onlyOn ?? null,
    approval: approvalOf(run),
    missed: run.missed !== undefined,
    missedSince: iso(run.missed?.since ?? null),
  };
}

function approvalOf(run: Run): ApprovalReport | null {
  if (!run.approval) return null;
  const { state, approvers, requester, by = null, at, comment = null, preview } = run.approval;
  const undecided = run.lapsed ? "expired" : "withdrawn";
  return {
    state: state === "pending" && isFinished(run) ? undecided : state,
    approvers,
    requester,
    by,
    at: iso(at ?? null),
    comment,
    preview: preview?.toString() ?? null,
    previewFault: run.approval.previewFault ?? null,
  };
}

function iso(time: number | null): string | null {
  return time === null ? null : new Date(time).toISOString();
}

/** One line on how it ended, for people. */
export function headlineOf(
  { script, state, returnCode, signal, runningTime, attempt, reason }: Run,
): string {
  const details = [
    state === "failed" && returnCode !== null && (signal ?? `exit code ${returnCode}`),
    runningTime !== null && formatDuration(runningTime),
    attempt > 1 && `attempt ${attempt}`,
  ].filter(Boolean).join(", ");
  const headline = `${script} ${state.replace("-", " ")}${details && ` (${details})`}`;
  return reason ? `${headline}: ${reason}` : headline;
}

/** What it was given, without the values that are not kept. */
export function describeValues({ params, onlyOn }: Run): string[] {
  const { values, uploads = [] } = params;
  const shown = (text: string): string =>
    JSON.stringify(text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}…` : text);
  return [
    ...onlyOn ? [`only on ${onlyOn.join(", ")}`] : [],
    ...Object.entries(values).map(([name, value]) => `${name}=${shown(value)}`),
    ...uploads.map(({ name, filename, size }) =>
      `${name}: the file ${shown(filename)}, ${formatSize(size)}`
    ),
    ...hiddenNames(params).map((name) => `${name} is not shown`),
  ];
}

export function describeResult({ name, size, stale }: ResultFile): string {
  return `${name} (${formatSize(size)}${stale ? ", stale: this run did not write it" : ""})`;
}

/** For a caller who waited for the output, and must still learn that the script has run. */
export function unreadableOutput(run: Run, error: unknown): string {
  return `Run ${run.id}: ${headlineOf(run)}. Its output cannot be read: ${causeOf(error)}`;
}
