import { z } from "@hono/zod-openapi";
import { RUN_STATES, TRIGGERS } from "../engine/history/run.ts";
import { CONCURRENCY_MODES } from "../engine/scripts/header-fields.ts";
import { PARAM_FORMATS } from "../engine/scripts/param.ts";
import { ROLES } from "./settings.ts";

const text = z.string();
const count = z.number();
const instant = text.openapi({ format: "date-time" });
const state = z.enum(RUN_STATES);

export type ErrorBody = z.infer<typeof ErrorBody>;
export const ErrorBody = z.object({
  error: z.object({
    code: text,
    message: text,
    parameter: text.optional().describe("The parameter at fault, for the code bad-parameter"),
  }),
}).openapi("Error");

export type Problem = z.infer<typeof Problem>;
const Problem = z.object({ line: count, message: text }).openapi("Problem");

export type Param = z.infer<typeof Param>;
const Param = z.object({
  name: text,
  format: z.enum(PARAM_FORMATS),
  required: z.boolean().optional(),
  choices: z.array(text).optional(),
  default: text.optional().describe("Never given for a Password"),
  hasDefault: z.boolean().optional(),
  min: count.optional(),
  max: count.optional(),
  pattern: text.optional().describe("Never given for a Password"),
  help: text.optional(),
}).openapi("Param");

export type Output = z.infer<typeof Output>;
export const Output = z.object({
  date: instant.describe("When the run began"),
  returnCode: count.describe("-1 if the run ended without one"),
  success: z.boolean(),
  runningTime: count.describe("Milliseconds"),
  runCount: count.describe("Lifetime total"),
  runSuccess: count.describe("Lifetime total"),
  runId: text,
  state,
  recent: z.array(state).describe("The last outcomes, oldest first"),
}).openapi("Output");

export type Script = z.infer<typeof Script>;
const Script = z.object({
  name: text,
  category: z.array(text),
  lastModified: count.describe("Epoch milliseconds"),
  description: text.describe("Markdown"),
  schedule: text.describe("The first of schedules, or empty"),
  schedules: z.array(text),
  scheduledAt: text.describe("nextRun as the server's local time without a zone, or empty"),
  nextRun: instant.nullable(),
  executing: count.describe("Milliseconds since the oldest running run began; 0 when idle"),
  running: count,
  queued: count,
  enabled: z.boolean(),
  public: z.boolean(),
  concurrency: z.enum(CONCURRENCY_MODES),
  timeout: count.nullable().describe("Milliseconds"),
  notifyMail: text.describe("The first address, or empty"),
  notifyErrorMail: text.describe("The first address, or empty"),
  params: z.array(Param),
  problems: z.array(Problem),
}).openapi("Script");

export type ScriptInfo = z.infer<typeof ScriptInfo>;
export const ScriptInfo = z.object({ script: Script, output: Output.nullable() }).openapi(
  "ScriptInfo",
);

export type Run = z.infer<typeof Run>;
export const Run = z.object({
  id: text,
  script: text,
  state,
  trigger: z.enum(TRIGGERS),
  user: text.nullable(),
  attempt: count,
  createdAt: instant,
  startedAt: instant.nullable(),
  finishedAt: instant.nullable(),
  runningTime: count.nullable().describe("Milliseconds"),
  returnCode: count.nullable(),
  signal: text.nullable(),
  reason: text.nullable().describe("Why it ended as it did, where the exit code does not say"),
  stdoutBytes: count,
  stderrBytes: count,
  truncated: z.boolean().describe("Some output was not stored"),
  lateOutput: z.boolean().describe("Only what a process wrote after the script's end is missing"),
  params: z.record(text, text),
  omittedParams: z.array(text).describe("Given but not kept: passwords, files, large values"),
  extraArguments: count.describe("Parts and bodies that no Param declares"),
  notifications: z.array(z.object({
    kind: z.enum(["mail", "url"]),
    to: text,
    state: z.enum(["pending", "sent", "failed"]),
    attempts: count,
    error: text.nullable(),
  })),
}).openapi("Run");

/** The data of a `run` event. */
export type RunEvent = Omit<Run, "params" | "notifications">;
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

export type Saved = z.infer<typeof Saved>;
export const Saved = z.object({
  problems: z.array(Problem),
  git: z.object({ revision: text.nullable(), error: text.nullable() }).nullable()
    .describe("Null without git. With an error, the change is on disk but not committed"),
}).openapi("Saved");

export type Revisions = z.infer<typeof Revisions>;
export const Revisions = z.object({
  revisions: z.array(z.object({ id: text, date: instant, author: text, message: text })),
});

export type Checked = z.infer<typeof Checked>;
export const Checked = z.object({ problems: z.array(Problem), next: z.array(instant) });

export type HeaderKeys = z.infer<typeof HeaderKeys>;
export const HeaderKeys = z.array(z.object({ name: text, help: text }));

export type Calendar = z.infer<typeof Calendar>;
export const Calendar = z.object({ normalized: text, next: z.array(instant) });

export type Session = z.infer<typeof Session>;
export const Session = z.object({
  user: text.nullable(),
  role: z.enum(ROLES),
  signedIn: z.boolean().describe("By a session cookie, which signing out would end"),
  canSignIn: z.boolean(),
  readOnly: z.boolean().describe("The script directory cannot be written"),
  git: z.boolean(),
}).openapi("Session");

export type Version = z.infer<typeof Version>;
export const Version = z.object({
  version: text,
  builtAtMillis: count,
  builtAtString: text,
  gitCommit: text,
  gitVersion: text,
});
