import type { Check } from "./check.ts";
import { findUndelivered } from "./checks/deliveries.ts";
import { findMissingNeeds, isNeedAwaited } from "./checks/needs.ts";
import { findFailing, findMissed } from "./checks/outcomes.ts";
import { findOverdue } from "./checks/overdue.ts";
import { findProblems } from "./checks/problems.ts";
import { findServerFaults } from "./checks/server.ts";
import { findRequests, findSlow, findStuck } from "./checks/unfinished.ts";
import { findStranded, findWorkerTroubles, isWorkerUnheard } from "./checks/workers.ts";

/** In the order of the list: what may be the cause of other items comes first. */
const ROWS = [
  { kind: "server", tells: "channels", isPolled: true, find: findServerFaults },
  {
    kind: "worker",
    tells: "channels",
    isPolled: true,
    find: findWorkerTroubles,
    isUnsure: isWorkerUnheard,
  },
  // The row above tells of the cause, and the run of its own failure.
  { kind: "worker", tells: "nobody", find: findStranded },
  { kind: "undelivered", tells: "channels", find: findUndelivered },
  { kind: "problem", tells: "channels", find: findProblems },
  { kind: "needs", tells: "channels", find: findMissingNeeds, isUnsure: isNeedAwaited },
  { kind: "approval", tells: "nobody", find: findRequests },
  { kind: "failing", tells: "nobody", find: findFailing },
  { kind: "stuck", tells: "recipients", isOfRuns: true, find: findStuck },
  { kind: "slow", tells: "recipients", isOfRuns: true, find: findSlow },
  { kind: "overdue", tells: "recipients", find: findOverdue },
  { kind: "missed", tells: "nobody", find: findMissed },
] as const satisfies readonly Check[];

export type Kind = typeof ROWS[number]["kind"];

export const CHECKS: readonly Check[] = ROWS;
export const KINDS: readonly Kind[] = [...new Set(ROWS.map(({ kind }) => kind))];
