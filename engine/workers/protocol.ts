import { z } from "zod";
import { FINAL_STATES, type Outcome, type StreamName, STREAMS } from "../execution/outcome.ts";
import type { RunSecrets } from "../execution/secrets.ts";
import type { Need } from "../needs/need.ts";

/**
 * A worker asks and the server answers, and every call may be repeated. So the broker need
 * remember nothing: the server's database and the worker's disk have it all.
 * A change that the other side could misread needs a new number. `Stamp` only gains
 * optional fields.
 */
export const PROTOCOL = 1;
export const HEARTBEAT_MILLISECONDS = 2000;
export const OFFLINE_AFTER_MILLISECONDS = 8000;
/** Half of the max_payload that a broker has by default. */
export const MAX_CHUNK_BYTES = 512 * 1024;
/** Under way to or from one worker. Enough for 100 MB/s with a round trip of 40 ms. */
export const MAX_WINDOW_BYTES = 4 * 1024 * 1024;

const count = z.int().min(0);
const byStream = z.object({ stdout: count, stderr: count });
/** Made by the worker for each claim. It stands for the run that the claim was granted. */
const ticket = z.uuid();

/** The ids of the renames last told of, once on the worker's disk. Older workers leave it out. */
const renamed = z.array(z.string()).optional();

/** Keys of `ABILITIES`, and perhaps those of a later version. */
const abilities = z.array(z.string()).optional();

export type Stamp = z.infer<typeof Stamp>;
export const Stamp = z.object({
  protocol: z.number(),
  version: z.string().max(100),
  /** Of the worker's data-dir, and of its process. */
  instance: z.string(),
  boot: z.string(),
  /** Of the very lock on its data-dir. Who has the same as an earlier process has outlived that. */
  lock: z.string().optional(),
  /** It has been refused as the second of its name, and not admitted since. */
  wasSecond: z.boolean().optional(),
  /** Given by the server. With `sequence` it makes a call good for one time only. */
  session: z.string(),
  sequence: count,
});

export type Ending = z.infer<typeof Ending>;
const Ending = z.object({
  outcome: z.object({
    state: z.enum(FINAL_STATES),
    returnCode: z.int().optional(),
    signal: z.string().nullish(),
    badInput: z.boolean().optional(),
    reason: z.string().optional(),
    runningTime: count.optional(),
  }),
  /** Milliseconds from the grant to the end, since the two clocks may differ. */
  elapsed: count,
  bytes: byStream,
  truncated: z.array(z.enum(STREAMS)),
  lateOutput: z.boolean(),
  results: z.array(z.object({ name: z.string(), size: count, stale: z.literal(true).optional() }))
    .max(100),
});

/** The answer to an `Inquiry`, in the order of its needs. */
export type Found = z.infer<typeof Found>;
const Found = z.object({ id: z.string(), lacks: z.array(z.string().nullable()) });

export type Call = z.infer<typeof Call>;
export const Call = z.discriminatedUnion("kind", [
  z.object({
    kind: z.literal("heartbeat"),
    slots: count,
    claimed: z.array(ticket),
    granted: z.array(ticket),
    leaving: z.boolean(),
    renamed,
    // Older workers leave these out.
    abilities,
    answersInquiries: z.boolean().optional(),
    found: Found.optional(),
    fault: z.string().optional(),
    renameFault: z.string().optional(),
  }),
  // Both are answered with up to `length` bytes of the run's input.
  z.object({ kind: z.literal("claim"), ticket, length: count, renamed, abilities }),
  z.object({ kind: z.literal("read"), ticket, length: count, position: count }),
  // Its bytes are those of stdout, then those of stderr.
  z.object({
    kind: z.literal("output"),
    ticket,
    from: byStream,
    pieces: z.array(z.tuple([z.enum(STREAMS), count, count])),
  }),
  // Its bytes are the result files', from `position` on.
  z.object({ kind: z.literal("finish"), ticket, ending: Ending, position: count }),
  z.object({ kind: z.literal("late-output"), run: count }),
]);

export type CallOf<Kind extends Call["kind"]> = Extract<Call, { kind: Kind }>;
export type Piece = [stream: StreamName, length: number, elapsed: number];

/** All are harmless when they come twice, or late. An older worker would take `beat` for `claim`. */
export type Order = { kind: "claim" } | { kind: "beat" } | {
  kind: "stop";
  ticket: string;
  outcome: Outcome;
};

/** For a run whose ticket the server no longer has. */
export const GIVEN_UP: Outcome = {
  state: "interrupted",
  reason: "The server has given the run up",
};

export interface Grant {
  run: number;
  manifestBytes: number;
  /** Only in the answer to a claim. They are not in the manifest, which is a file. */
  secrets?: RunSecrets;
}

/** A script has a new name, and its state directory is to follow. */
export interface Rename {
  id: string;
  from: string;
  to: string;
}

/** Asks a worker to look for these on its machine. */
export interface Inquiry {
  id: string;
  needs: Need[];
}

/** How much of a run the server has. */
export type Received = Record<StreamName | "results", number>;

export interface Answer {
  /** The call had no effect: make it again, with this session. */
  session?: string;
  /** The call had no effect, for this reason. */
  refusal?: string;
  /** With a refusal: another process has its name. */
  isSecond?: boolean;
  orders?: Order[];
  grant?: Grant;
  /** Oldest first. The worker is granted nothing until it has confirmed them. */
  renames?: Rename[];
  inquiry?: Inquiry;
  /** For a heartbeat: the stream of orders, if it is not the usual one. */
  stream?: string;
  /** Absent once the server has no more use for the ticket. */
  received?: Received;
  /** How many bytes the worker may have under way. */
  window?: number;
}

export interface Packet<Head> {
  head: Head;
  bytes?: Uint8Array;
}
