export const ACTIONS = [
  "run",
  "cancel",
  "approve",
  "reject",
  "save",
  "rename",
  "delete",
  "pause",
  "resume",
  "sign-in",
  "sign-in-failed",
  "reload",
  "changed-on-disk",
] as const;
export type Action = typeof ACTIONS[number];

export interface Actor {
  user: string | null;
  address: string | null;
}

/** What the audit log is told. `detail` holds no secret. */
export interface AuditEvent extends Partial<Actor> {
  action: Action;
  script?: string | null;
  detail?: string;
}

export interface AuditEntry extends Required<AuditEvent> {
  id: number;
  time: number;
  /** How many actions it stands for. */
  count: number;
}
