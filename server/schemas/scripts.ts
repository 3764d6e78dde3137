import { z } from "@hono/zod-openapi";
import { CONCURRENCY_MODES } from "../../engine/header/fields.ts";
import { PARAM_FORMATS } from "../../engine/header/param.ts";
import { DELIVERY_OUTCOMES } from "../../engine/history/deliveries.ts";
import { ROLES } from "../settings.ts";
import { count, instant, Problem, state, text } from "./values.ts";

export type Param = z.infer<typeof Param>;
export const Param = z.object({
  name: text,
  format: z.enum(PARAM_FORMATS),
  required: z.boolean().optional(),
  choices: z.array(text).optional(),
  listed: z.literal(true).optional().describe("A script lists its choices; see the choices route"),
  default: text.optional().describe("Never given for a Password. Of Choices, one a line"),
  hasDefault: z.boolean().optional(),
  min: count.optional(),
  max: count.optional(),
  pattern: text.optional().describe("Never given for a Password"),
  label: text.optional(),
  help: text.optional(),
}).openapi("Param");

export type Choices = z.infer<typeof Choices>;
export const Choices = z.object({
  choices: z.array(z.object({ value: text, label: text.describe("The value, if it has none") })),
}).openapi("Choices");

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
  lastError: text.nullable().describe(
    "Of a failure: the last line of stderr, else its reason or stdout's",
  ),
  usualTime: count.nullable().describe("Milliseconds; the median of the last five successes"),
}).openapi("Output");

export type Pause = z.infer<typeof Pause>;
const Pause = z.object({
  by: text.nullable(),
  reason: text.nullable(),
  since: instant,
  until: instant.nullable(),
  all: z.boolean().describe("It is the pause of all scripts"),
}).openapi("Pause");

export type Paused = z.infer<typeof Paused>;
export const Paused = z.object({ paused: Pause.nullable() });

export type Script = z.infer<typeof Script>;
const Script = z.object({
  name: text,
  title: text.describe("Empty without one"),
  confirm: text.describe("What to ask a person before a run, or empty"),
  preview: z.literal(true).optional().describe("It has a Preview"),
  approve: z.array(text).optional().describe("Of whom one must approve each run"),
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
  randomDelay: count.nullable().describe("Milliseconds"),
  after: z.array(text).describe("The scripts whose success starts it; * is any"),
  afterFailure: z.array(text),
  env: z.record(text, text).optional().describe("For admins, where it has any"),
  workingDirectory: text.optional().describe("Likewise"),
  paused: Pause.nullable(),
  missed: z.boolean().describe("Scheduled times were missed since it last ran"),
  namesCaller: z.literal(true).optional().describe(
    "The caller is a guest, or a viewer and guest, whom its Access names",
  ),
  public: z.boolean(),
  webhook: z.string().nullable().describe(
    "The address for senders, if it takes any; absolute with base-url",
  ),
  runOn: text.nullable().describe("The name or label of the workers that run it"),
  runOnAll: z.object({ atOnce: count.nullable() }).optional().describe("It runs on each of those"),
  concurrency: z.enum(CONCURRENCY_MODES),
  lock: text.optional(),
  timeout: count.nullable().describe("Milliseconds"),
  warnAfter: count.optional().describe("Milliseconds, where it has the key"),
  expect: count.optional().describe("Likewise"),
  tells: z.object({ success: z.array(text), failure: z.array(text) }).describe(
    "The channels, addresses and URLs that hear of each, as far as NotifyWhen lets them",
  ),
  notifyMail: text.describe("The first address, or empty"),
  notifyErrorMail: text.describe("The first address, or empty"),
  params: z.array(Param),
  problems: z.array(Problem),
}).openapi("Script");

export type Grant = z.infer<typeof Grant>;
const Grant = z.object({
  kind: z.enum(["local", "user", "token", "proxy", "oidc", "anonymous", "webhook"]),
  name: text.nullable().describe("A name, or a group with its @. Null is everyone of that kind"),
  alsoIn: z.array(text).optional().describe("Only those who are in one of these groups too"),
  role: z.enum(ROLES),
  sees: z.boolean().describe("The script and its runs; a guest, only their own"),
  runs: z.boolean(),
}).openapi("Grant");

export type ScriptInfo = z.infer<typeof ScriptInfo>;
export const ScriptInfo = z.object({
  script: Script,
  output: Output.nullable().describe("Always null for a guest"),
  access: z.array(Grant).optional().describe(
    "Who can see and run it. For admins, and not in the list",
  ),
}).openapi("ScriptInfo");

export type Deliveries = z.infer<typeof Deliveries>;
export const Deliveries = z.object({
  deliveries: z.array(z.object({
    time: instant,
    sender: text,
    event: text.nullable(),
    outcome: z.enum(DELIVERY_OUTCOMES),
    run: text.nullable(),
    reason: text.nullable().describe("Why it started no run"),
  })),
});
