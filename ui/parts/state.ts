import type { AttentionItem } from "../../server/routes/attention.ts";
import type { Run, ScriptInfo } from "../../server/schemas.ts";
import { attention, isKnownWell, itemsOf } from "../lib/attention.ts";
import { html, type View } from "../lib/html.ts";
import { useStore } from "../lib/store.ts";
import { Icon, type IconName } from "./icon.ts";

export type State = Run["state"] | "missed" | "idle" | "disabled";
/** `muted` is a success that is no reason for calm. */
type Tone = "good" | "muted" | "bad" | "warn" | "busy" | "quiet";

interface Look {
  label: string;
  icon: IconName;
  tone: Tone;
}

export const STATES: Record<State, Look> = {
  "running": { label: "Running", icon: "running", tone: "busy" },
  "queued": { label: "Queued", icon: "queued", tone: "busy" },
  "succeeded": { label: "Succeeded", icon: "succeeded", tone: "good" },
  "failed": { label: "Failed", icon: "failed", tone: "bad" },
  "timed-out": { label: "Timed out", icon: "clock", tone: "bad" },
  "interrupted": { label: "Interrupted", icon: "warning", tone: "bad" },
  "cancelled": { label: "Cancelled", icon: "stopped", tone: "quiet" },
  "skipped": { label: "Skipped", icon: "skipped", tone: "quiet" },
  "missed": { label: "Missed", icon: "clock", tone: "warn" },
  "idle": { label: "Not run yet", icon: "idle", tone: "quiet" },
  "disabled": { label: "Disabled", icon: "disabled", tone: "quiet" },
};

export const KINDS: Record<AttentionItem["kind"], Look> = {
  failing: { ...STATES.failed, label: "Failing" },
  missed: STATES.missed,
  stuck: { label: "Stuck", icon: "skipped", tone: "bad" },
  slow: { label: "Slow", icon: "clock", tone: "warn" },
  overdue: { label: "Overdue", icon: "clock", tone: "bad" },
  problem: { label: "Problem", icon: "warning", tone: "bad" },
  needs: { label: "Unmet need", icon: "warning", tone: "warn" },
  undelivered: { label: "Undelivered", icon: "warning", tone: "bad" },
  worker: { label: "Worker", icon: "warning", tone: "bad" },
  approval: { label: "To approve", icon: "clock", tone: "warn" },
  server: { label: "Server", icon: "warning", tone: "bad" },
};

const WAITS_FOR_WORKER = /^Waiting(: no|.* the) worker /;
const NO_WORKER: Look = { label: "No worker", icon: "warning", tone: "warn" };

const REQUESTS: Partial<Record<NonNullable<Run["approval"]>["state"], Look>> = {
  pending: { label: "Awaiting approval", icon: "clock", tone: "busy" },
  rejected: { ...STATES.cancelled, label: "Rejected" },
  withdrawn: { ...STATES.cancelled, label: "Withdrawn" },
  expired: { ...STATES.skipped, label: "Expired" },
};

/** Undefined for a run that needed no approval, or has it. A chain's steps have only the reason. */
export function lookOfRequest({ approval, reason }: Partial<Run>): Look | undefined {
  if (approval) return REQUESTS[approval.state];
  return reason?.startsWith("Waiting for approval by ") ? REQUESTS.pending : undefined;
}

/** Whoever draws this must follow `attention`. */
export function lookOf(state: State, script: string): Look {
  const look = STATES[state];
  return look.tone === "good" && !isKnownWell(script) ? { ...look, tone: "muted" } : look;
}

export function lookOfRun(run: Pick<Run, "script" | "state" | "reason" | "missed">): Look {
  return isActive(run.state) && WAITS_FOR_WORKER.test(run.reason ?? "")
    ? NO_WORKER
    : lookOfRequest(run) ?? lookOf(stateOfRun(run), run.script);
}

/** An item takes the place of a state that would hide it. */
export function lookOfScript(info: ScriptInfo): Look & { title?: string } {
  const { name, runOn } = info.script;
  const state = stateOf(info);
  if (state === "queued" && info.script.approve) return { ...STATES.queued, label: "Requested" };
  if (state === "queued" && runOn && attention.value.online?.has(runOn) === false) return NO_WORKER;
  const item = itemsOf(name).find(({ kind }) =>
    isActive(state)
      ? kind === "stuck" || kind === "slow" || kind === "worker"
      : kind !== "failing" && kind !== "missed" && STATES[state].tone !== "bad"
  );
  if (!item) return lookOf(state, name);
  return { ...item.kind === "worker" ? NO_WORKER : KINDS[item.kind], title: item.message };
}

function stateOf({ script, output }: ScriptInfo): State {
  if (script.running + script.queued > 0) return script.running > 0 ? "running" : "queued";
  if (!script.enabled) return "disabled";
  return script.missed ? "missed" : output?.state ?? "idle";
}

function stateOfRun({ state, missed }: Pick<Run, "state" | "missed">): State {
  return missed ? "missed" : state;
}

export function isActive(state: State): boolean {
  return STATES[state].tone === "busy";
}

export function isFailure(state: State): boolean {
  return STATES[state].tone === "bad";
}

export function startsByItself({ schedules, after, afterFailure }: ScriptInfo["script"]): boolean {
  return schedules.length + after.length + afterFailure.length > 0;
}

/** The pause of all scripts means nothing to one that only runs on request. */
export function isPaused({ script }: ScriptInfo): boolean {
  return script.paused !== null && (!script.paused.all || startsByItself(script));
}

export function isFailing({ output }: ScriptInfo): boolean {
  return output !== null && isFailure(output.state);
}

export function Badge(
  { label, icon, tone, pill, title }: Look & { pill?: boolean; title?: string },
): View {
  const classes = `state ${tone} ${pill ? "pill" : ""}`;
  return html`<span class=${classes} title=${title}><${Icon} name=${icon} />${label}</span>`;
}

export function RunState({ run, pill }: { run: Run; pill?: boolean }): View {
  useStore(attention);
  return html`<${Badge} ...${lookOfRun(run)} pill=${pill} />`;
}

export function ScriptState({ info, pill }: { info: ScriptInfo; pill?: boolean }): View {
  useStore(attention);
  return html`<${Badge} ...${lookOfScript(info)} pill=${pill} />`;
}

/** Failures are tall and other stops hollow, so that the strip reads without colour. */
export function OutcomeStrip({ script, output }: ScriptInfo): View {
  const recent = output?.recent ?? [];
  if (recent.length === 0) return html`<span class="strip"></span>`;
  const label = `Recent runs, oldest first: ${recent.join(", ")}`;
  return html`
    <span class="strip" role="img" aria-label=${label} title=${label}>
      ${recent.map((state) => html`<i class=${lookOf(state, script.name).tone}></i>`)}
    </span>
  `;
}
