import type { Run, ScriptInfo } from "../../server/schemas.ts";
import { html, type View } from "../lib/html.ts";
import { Icon, type IconName } from "./icon.ts";

export type State = Run["state"] | "missed" | "idle" | "disabled";
type Tone = "good" | "bad" | "warn" | "busy" | "quiet";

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

export function stateOf({ script, output }: ScriptInfo): State {
  if (script.running + script.queued > 0) return script.running > 0 ? "running" : "queued";
  if (!script.enabled) return "disabled";
  return script.missed ? "missed" : output?.state ?? "idle";
}

export function stateOfRun({ state, missed }: Run): State {
  return missed ? "missed" : state;
}

export function isActive(state: State): boolean {
  return STATES[state].tone === "busy";
}

export function startsByItself({ schedules, after, afterFailure }: ScriptInfo["script"]): boolean {
  return schedules.length + after.length + afterFailure.length > 0;
}

/** The pause of all scripts means nothing to one that only runs on request. */
export function isPaused({ script }: ScriptInfo): boolean {
  return script.paused !== null && (!script.paused.all || startsByItself(script));
}

export function isFailing({ output }: ScriptInfo): boolean {
  return output !== null && STATES[output.state].tone === "bad";
}

export function Badge(
  { label, icon, tone, pill, title }: Look & { pill?: boolean; title?: string },
): View {
  const classes = `state ${tone} ${pill ? "pill" : ""}`;
  return html`<span class=${classes} title=${title}><${Icon} name=${icon} />${label}</span>`;
}

export function StateLabel({ state, pill }: { state: State; pill?: boolean }): View {
  return html`<${Badge} ...${STATES[state]} pill=${pill} />`;
}

/** Failures are tall and other stops hollow, so that the strip reads without colour. */
export function OutcomeStrip({ recent }: { recent: Run["state"][] }): View {
  if (recent.length === 0) return html`<span class="strip"></span>`;
  const label = `Recent runs, oldest first: ${recent.join(", ")}`;
  return html`
    <span class="strip" role="img" aria-label=${label} title=${label}>
      ${recent.map((state) => html`<i class=${STATES[state].tone}></i>`)}
    </span>
  `;
}
