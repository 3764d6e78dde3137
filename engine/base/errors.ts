export type FailureCode =
  | "bad-request"
  | "bad-parameter"
  | "bad-calendar"
  | "bad-config"
  | "unauthorized"
  | "forbidden"
  | "read-only"
  | "not-found"
  | "wrong-method"
  | "conflict"
  | "already-running"
  | "stale"
  | "stalled"
  | "too-large"
  | "too-many-attempts"
  | "too-many-requests"
  | "undelivered"
  | "busy"
  | "disk-full";

/** An expected failure. Its message is written for the user and holds no secret. */
export class Failure extends Error {
  constructor(
    readonly code: FailureCode,
    message: string,
    readonly details: { parameter?: string; retryAfterSeconds?: number; allow?: string } = {},
  ) {
    super(message);
  }
}

/** The details of a `busy` Failure whose cause may soon pass. */
export const BUSY = { retryAfterSeconds: 5 };

/** The error's first line, without the system call and paths that Deno appends. */
export function causeOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return message.replace(/ \(os error \d+\).*|\n.*/s, "");
}

export function isDiskFull(error: unknown): boolean {
  return /No space left|quota exceeded|disk is full/i.test(causeOf(error));
}

export function isOutOfDescriptors(error: unknown): boolean {
  return /Too many open files/i.test(causeOf(error));
}
