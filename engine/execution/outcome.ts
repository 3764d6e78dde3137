export const STREAMS = ["stdout", "stderr"] as const;
export type StreamName = typeof STREAMS[number];

export const FINAL_STATES = [
  "succeeded",
  "failed",
  "timed-out",
  "cancelled",
  "interrupted",
  "skipped",
] as const;

/** How a run ended. */
export interface Outcome {
  state: typeof FINAL_STATES[number];
  returnCode?: number;
  signal?: string | null;
  badInput?: boolean;
  lapsed?: true;
  /** Why it ended as it did, where the exit code does not say. */
  reason?: string;
  runningTime?: number;
  /** Where that was some time ago. */
  finishedAt?: number;
}
