import { sha256 } from "../base/sha256.ts";
import type { Database } from "../database.ts";
import type { Recipients } from "../header/fields.ts";
import { type Channel, CHANNEL_TARGET } from "./channels.ts";

/** Whom a notification is for, without the URL, which is a secret. */
export interface Addressee {
  key: string;
  label: string;
  channel?: string;
}

/** How the latest notifications to someone went. Times are epoch milliseconds. */
export interface Receipt extends Addressee {
  /** Of the latest; 0 if that was about no run. */
  runId: number;
  sentAt?: number;
  error?: string | null;
  errorAt?: number;
  /** One failed for good then, and none has arrived since. */
  lostSince?: number;
}

export function addresseeOf(
  { kind, target, label }: { kind: "mail" | "url"; target: string; label: string },
): Addressee {
  const isChannel = kind === "mail" ? label !== target : target.startsWith(CHANNEL_TARGET);
  if (!isChannel) return { key: kind === "mail" ? target.toLowerCase() : sha256(target), label };
  return {
    key: kind === "mail" ? `${CHANNEL_TARGET}${label} ${target}` : target,
    label,
    channel: label,
  };
}

/** The keys that the channel has now: a mail channel has one for each address. */
export function keysOf(name: string, channel: Channel): string[] {
  return channel.kind === "mail"
    ? channel.to.map(({ address }) =>
      addresseeOf({ kind: "mail", target: address, label: name }).key
    )
    : [CHANNEL_TARGET + name];
}

/** Their keys. */
export function recipientsNamedBy(header: Recipients): string[] {
  const { notifyUrls, notifyErrorUrls, notifySuccessUrls, notifyErrorChannels } = header;
  return [
    ...[...header.notifyMail, ...header.notifyErrorMail].map(({ address }) =>
      address.toLowerCase()
    ),
    ...[...notifyUrls, ...notifyErrorUrls, ...notifySuccessUrls].map(({ url }) => sha256(url)),
    ...[...header.notifyChannels, ...notifyErrorChannels ?? []].map(({ name }) =>
      CHANNEL_TARGET + name
    ),
  ];
}

/** One for each channel and its addresses, and for any other recipient while that fails. They outlast the runs. */
export class Receipts {
  constructor(private readonly database: Database) {}

  all(): Receipt[] {
    return this.database.all<{ record: string }>("SELECT record FROM receipts")
      .map(({ record }) => JSON.parse(record));
  }

  /** Only writes, so it can be part of the caller's transaction. */
  note(
    to: Addressee,
    runId: number,
    now: number,
    failure?: { error: string; isFinal: boolean },
  ): void {
    if (to.channel === undefined && !failure) {
      return void this.database.run("DELETE FROM receipts WHERE key = ?", to.key);
    }
    const sql = "SELECT record FROM receipts WHERE key = ?";
    const before: Partial<Receipt> = JSON.parse(
      this.database.get<{ record: string }>(sql, to.key)?.record ?? "{}",
    );
    const latest = failure
      ? {
        error: failure.error,
        errorAt: now,
        lostSince: before.lostSince ?? (failure.isFinal ? now : undefined),
      }
      : { sentAt: now, lostSince: undefined };
    const record = JSON.stringify({ ...before, ...to, runId, ...latest } satisfies Receipt);
    this.database.run("INSERT OR REPLACE INTO receipts VALUES (?, ?)", to.key, record);
  }
}
