import type { Run } from "../../server/schemas.ts";
import { ApiError, messageOf } from "../lib/api.ts";
import { lookOfRequest, STATES } from "../parts/state.ts";

export const ASK = "Ask whoever gave you this page.";

/** By the error's code. The server's own words name files and settings. */
const REFUSALS: Record<string, string> = {
  "already-running": "This is already running. Try again when it has finished.",
  "busy": "The server is busy. Try again in a moment.",
  "too-large": "This is too large to send.",
  "not-found": `This is not available any more. ${ASK}`,
  "conflict": `This cannot be started at present. ${ASK}`,
};

const LABELS: Record<Run["state"], string> = {
  "queued": "Waiting",
  "running": "Working…",
  "succeeded": "Done",
  "failed": "Failed",
  "timed-out": "Failed",
  "interrupted": "Failed",
  "cancelled": "Cancelled",
  "skipped": "Not started",
};

export function inPlainWords(error: unknown): string {
  return error instanceof ApiError && REFUSALS[error.code ?? ""] || messageOf(error);
}

export function plainLook(run: Pick<Run, "state"> & Partial<Run>): typeof STATES.failed {
  const { state } = run;
  const label = LABELS[state];
  return lookOfRequest(run) ?? { ...STATES[label === LABELS.failed ? "failed" : state], label };
}
