import type { Address } from "../address.ts";
import type { CalendarEvent } from "../calendar/event.ts";
import type { Param } from "./param.ts";
import type { Problem } from "./problem.ts";

export const CONCURRENCY_MODES = ["Parallel", "Skip", "Queue", "Replace"] as const;
export const STDERR_MODES = ["Never", "OnError", "Always"] as const;
export type Concurrency = typeof CONCURRENCY_MODES[number];

export interface Header {
  present: boolean;
  /** False also when a problem leaves it unclear whether or for whom the script may run. */
  enabled: boolean;
  statesEnabled: boolean;
  description: string;
  categories: string[];
  schedules: { text: string; line: number; event: CalendarEvent }[];
  catchUp: boolean;
  params: (Param & { line: number })[];
  successCodes: number[];
  badInputCodes: number[];
  sendStderr: typeof STDERR_MODES[number];
  contentType: string;
  /** Milliseconds; 0 is none. */
  timeout: number;
  concurrency: Concurrency;
  retries: number;
  retryDelay: number;
  notifyMail: Address[];
  notifyErrorMail: Address[];
  notifySubject: string;
  notifyUrls: { url: string; line: number }[];
  notifyErrorUrls: { url: string; line: number }[];
  /** Null leaves it to roles. An empty list means admins only. */
  access: "public" | string[] | null;
  webhookSecret: { name: string; line: number } | null;
  problems: Problem[];
}

export function defaultHeader(): Header {
  return {
    present: false,
    enabled: true,
    statesEnabled: false,
    description: "",
    categories: [],
    schedules: [],
    catchUp: false,
    params: [],
    successCodes: [],
    badInputCodes: [],
    sendStderr: "Never",
    contentType: "text/plain",
    timeout: 0,
    concurrency: "Parallel",
    retries: 0,
    retryDelay: 10_000,
    notifyMail: [],
    notifyErrorMail: [],
    notifySubject: "",
    notifyUrls: [],
    notifyErrorUrls: [],
    access: null,
    webhookSecret: null,
    problems: [],
  };
}
