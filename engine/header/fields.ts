import type { Address } from "../base/address.ts";
import { memo } from "../base/memo.ts";
import type { CalendarEvent } from "../calendar/event.ts";
import type { Word } from "./arguments.ts";
import type { Filter } from "./filter.ts";
import type { Param } from "./param.ts";
import type { Problem } from "./problem.ts";

export const CONCURRENCY_MODES = ["Parallel", "Skip", "Queue", "Replace"] as const;
export const STDERR_MODES = ["Never", "OnError", "Always"] as const;
export const NOTIFY_MODES = ["Always", "Output", "Change"] as const;
export type Concurrency = typeof CONCURRENCY_MODES[number];

/** `users` are also tokens and groups; `workers` are also their labels. */
export type NameKind =
  | "scripts"
  | "categories"
  | "channels"
  | "workers"
  | "locks"
  | "secrets"
  | "users";

/** Who is told of a run, and how. An unfinished run keeps a copy, in case its script goes away. */
export interface Recipients {
  notifyMail: Address[];
  notifyErrorMail: Address[];
  notifySubject: string;
  notifyWhen: typeof NOTIFY_MODES[number];
  notifyUrls: { url: string; line: number }[];
  notifyErrorUrls: { url: string; line: number }[];
  notifySuccessUrls: { url: string; line: number }[];
  notifyChannels: { name: string; line: number }[];
  /** Null leaves it to the config's `on-error`. */
  notifyErrorChannels: { name: string; line: number }[] | null;
}

export interface Header extends Recipients {
  present: boolean;
  /** False also when a problem leaves it unclear whether or for whom the script may run. */
  enabled: boolean;
  statesEnabled: boolean;
  /** It says `Enabled: false`, so nobody misses its runs. */
  switchedOff: boolean;
  title: string;
  /** The question to ask a person before a run; empty for none. */
  confirm: string;
  description: string;
  categories: string[];
  schedules: { text: string; line: number; event: CalendarEvent }[];
  catchUp: boolean;
  /** Milliseconds. */
  randomDelay: number;
  /** The scripts whose end starts this one. `*` is any other. */
  after: { script: string; on: "success" | "failure"; line: number }[];
  /** Null is the argument files. */
  arguments: { words: Word[]; line: number } | null;
  /** As written; empty for a fresh one. */
  workingDirectory: string;
  env: Record<string, string>;
  /** Variables that get an entry of the config's `secrets`. */
  secrets: { variable: string; entry: string; line: number }[];
  params: (Param & { line: number })[];
  successCodes: number[];
  badInputCodes: number[];
  sendStderr: typeof STDERR_MODES[number];
  contentType: string;
  /** Patterns of the files to keep. */
  results: string[];
  /** Milliseconds; 0 is none. */
  timeout: number;
  /** A run that takes longer is slow, and a script that long without a success is overdue. Likewise. */
  warnAfter: number;
  expect: number;
  /** Programs and paths, as written. */
  needs: { name: string; line: number }[];
  concurrency: Concurrency;
  /** In lower case. Runs with the same one are kept apart. */
  lock: string | undefined;
  /** For how many milliseconds a success answers the same GET again. */
  cache: number;
  retries: number;
  retryDelay: number;
  /** Null leaves it to roles. An empty list means admins only. */
  access: "public" | string[] | null;
  /** Each user, token or group that a key names. */
  namedCallers: { key: string; name: string; line: number }[];
  /** The script that says what this one would do. */
  preview: { script: string; line: number } | null;
  /** Users, tokens and groups, of whom one must say yes to each run. */
  approve: { names: string[]; line: number } | null;
  webhookSecret: { name: string; line: number } | null;
  /** The label is in lower case. `atOnce` is for a run on `all` that is rolling. */
  runOn: { label: string; all?: true; atOnce?: number; line: number } | null;
  filters: (Filter & { line: number })[];
  /** Lines without effect that may be prose, or be meant as keys: only the config's names can tell. */
  maybeMeant: { key: string; names: NameKind; words: string[]; isList: boolean; line: number }[];
  problems: Problem[];
  /** The lines of those that keep it from running, or from being scheduled or following. */
  blockedAt: number[];
}

export function defaultRecipients(): Recipients {
  return {
    notifyMail: [],
    notifyErrorMail: [],
    notifySubject: "",
    notifyWhen: "Always",
    notifyUrls: [],
    notifyErrorUrls: [],
    notifySuccessUrls: [],
    notifyChannels: [],
    notifyErrorChannels: null,
  };
}

/** Only what differs from the defaults, since each run stores it. */
export const recipientsOf: (header: Header) => Readonly<Partial<Recipients>> = memo((header) => {
  const stated = Object.entries(defaultRecipients()).flatMap(([key, usual]) => {
    const value = header[key as keyof Recipients];
    const isUsual = value === usual ||
      (Array.isArray(usual) && Array.isArray(value) && value.length === 0);
    return isUsual ? [] : [[key, value]];
  });
  return Object.fromEntries(stated);
});

export function takesWebhooks({ webhookSecret, access, filters }: Header): boolean {
  return webhookSecret !== null || (access === "public" && filters.length > 0);
}

export function defaultHeader(): Header {
  return {
    present: false,
    enabled: true,
    statesEnabled: false,
    switchedOff: false,
    title: "",
    confirm: "",
    description: "",
    categories: [],
    schedules: [],
    catchUp: false,
    randomDelay: 0,
    after: [],
    arguments: null,
    workingDirectory: "",
    env: {},
    secrets: [],
    params: [],
    successCodes: [],
    badInputCodes: [],
    sendStderr: "Never",
    contentType: "text/plain",
    results: [],
    timeout: 0,
    warnAfter: 0,
    expect: 0,
    needs: [],
    concurrency: "Parallel",
    lock: undefined,
    cache: 0,
    retries: 0,
    retryDelay: 10_000,
    ...defaultRecipients(),
    access: null,
    namedCallers: [],
    preview: null,
    approve: null,
    webhookSecret: null,
    runOn: null,
    filters: [],
    maybeMeant: [],
    problems: [],
    blockedAt: [],
  };
}
