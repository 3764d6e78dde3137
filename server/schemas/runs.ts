import { z } from "@hono/zod-openapi";
import { STREAMS } from "../../engine/execution/outcome.ts";
import { APPROVAL_STATES } from "../../engine/history/report.ts";
import { TRIGGERS } from "../../engine/run.ts";
import { count, instant, state, text } from "./values.ts";

export const flag = z.enum(["true", "false"]).optional();

export type Step = z.infer<typeof Step>;
const Step = z.object({
  id: text,
  script: text,
  state,
  attempt: count,
  reason: text.nullable(),
  missed: z.boolean(),
  depth: count.describe("It follows the nearest step above it that is less deep"),
});

const Approval = z.object({
  state: z.enum(APPROVAL_STATES).describe(
    "expired: it ended by itself, for the run's reason. withdrawn: it was cancelled",
  ),
  approvers: z.array(text),
  requester: text.nullable().describe("Who asked, or began the chain"),
  by: text.nullable(),
  at: instant.nullable(),
  comment: text.nullable(),
  preview: text.nullable().describe(
    "The run of the script's Preview, which whoever sees this run may read",
  ),
  previewFault: text.nullable().describe("Why that could not be started"),
  title: text.optional().describe("The script's. This and the next three are not in events"),
  hasPreview: z.boolean().optional(),
  mayApprove: z.boolean().optional().describe("Whether the caller may, now"),
  mayReject: z.boolean().optional(),
});

export type Run = z.infer<typeof Run>;
export const Run = z.object({
  id: text,
  script: text,
  state,
  trigger: z.enum(TRIGGERS),
  user: text.nullable(),
  worker: text.nullable().describe("Where it ran; null for the server itself"),
  workerSilent: z.literal(true).optional().describe(
    "It is running on a worker that is offline, so only a cancel with force ends it now",
  ),
  attempt: count,
  sha256: text.nullable().describe("Of the script that it ran"),
  scriptChanged: z.boolean().describe("The script's last success before it ran another text"),
  createdAt: instant,
  startedAt: instant.nullable(),
  finishedAt: instant.nullable(),
  runningTime: count.nullable().describe("Milliseconds"),
  returnCode: count.nullable(),
  signal: text.nullable(),
  reason: text.nullable().describe(
    "Why it ended as it did, where the exit code does not say; or what it waits for",
  ),
  waitsFor: text.optional().describe(
    "The run that has its Lock or gets that first, if the caller may see it",
  ),
  stdoutBytes: count,
  stderrBytes: count,
  truncated: z.boolean().describe("Some output was not stored"),
  lateOutput: z.boolean().describe("Only what a process wrote after the script's end is missing"),
  params: z.record(text, text),
  omittedParams: z.array(text).describe("Given but not kept: passwords, files, large values"),
  extraArguments: count.describe("Parts and bodies that no Param declares"),
  uploads: z.array(z.object({ name: text, filename: text, size: count })).describe("The first 20"),
  results: z.array(z.object({
    name: text,
    size: count,
    stale: z.literal(true).optional().describe(
      "It was there before the run, which did not write it",
    ),
  })),
  contentType: text,
  after: text.nullable().describe("The run whose end started it, if the caller may see that"),
  afterScript: text.optional().describe("That run's script, while the history has the run"),
  followers: z.array(text).describe("The runs that its end started, likewise"),
  chain: z.array(Step).optional().describe(
    "With chain=true: its attempts and its chain's runs, itself included, as far as the caller may see them",
  ),
  match: z.object({ stream: z.enum(STREAMS).nullable(), text }).optional().describe(
    "With q and match=true: a line that has the text. Without a stream, it is a parameter or an upload",
  ),
  parts: z.array(text).nullable().describe(
    "Of a run on all workers with a label: the latest attempt on each",
  ),
  partOf: text.nullable(),
  onlyOn: z.array(text).nullable().describe("The workers that X-Webact-Workers has limited it to"),
  approval: Approval.nullable().describe("Of a script with Approve"),
  missed: z.boolean().describe("It stands for scheduled times that passed without a run"),
  missedSince: instant.nullable().describe("The first of those"),
  notifications: z.array(z.object({
    kind: z.enum(["mail", "url"]),
    to: text,
    state: z.enum(["pending", "sent", "failed"]),
    attempts: count,
    error: text.nullable(),
  })),
}).openapi("Run");

export type Parts = z.infer<typeof Parts>;
export const Parts = z.object({
  groups: z.array(
    Run.pick({ state: true, returnCode: true, signal: true, reason: true }).extend({
      stdout: text.describe("Its end, as plain text; likewise stderr"),
      stderr: text,
      cut: z.boolean().describe("There is more output before that"),
      parts: z.array(
        Run.pick({ id: true, attempt: true, runningTime: true }).extend({ worker: text }),
      ),
    }),
  ).describe("Each has the parts with the same outcome and the same whole output"),
}).openapi("Parts");

/** The data of a `run` event. */
export type RunEvent = Omit<Run, "params" | "results" | "after" | "followers" | "notifications">;
/** The data of a `script` event. */
export interface ScriptEvent {
  name: string;
  change: "added" | "changed" | "removed";
}

export type RunPage = z.infer<typeof RunPage>;
export const RunPage = z.object({
  runs: z.array(Run),
  next: text.nullable().describe("Pass it as before to get the following page"),
});

export type LogEntry = z.infer<typeof LogEntry>;
export const LogEntry = z.object({ time: instant, stream: z.enum(STREAMS), text });

export type LogWindow = z.infer<typeof LogWindow>;
export const LogWindow = z.object({
  start: count.describe("With end and size, in bytes of the log"),
  end: count,
  size: count,
  firstLine: count.nullable().describe(
    "Null more than 256 MiB into the log, unless it was searched",
  ),
  line: count.nullable().describe("The line that was asked for or found"),
  matches: count.nullable(),
  match: count.optional().describe("Which of them was found"),
  error: z.object({
    stream: z.enum(STREAMS),
    text,
    guessed: z.boolean().describe("Nothing reads like an error, so it is merely the last line"),
    last: text.optional(),
  }).optional().describe(
    "With error=true: what the line says, and the last line of stderr where that is another",
  ),
  pieces: z.array(LogEntry).describe("Each may hold many lines"),
});

export type Upcoming = z.infer<typeof Upcoming>;
export const Upcoming = z.object({
  upcoming: z.array(z.object({ script: text, at: instant })),
  truncated: z.boolean().describe("Times were left out"),
});
