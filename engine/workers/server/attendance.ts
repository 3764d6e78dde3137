import type { Clock } from "../../base/clock.ts";
import { OFFLINE_AFTER_MILLISECONDS } from "../protocol.ts";
import type { Member } from "./member.ts";

/** How a worker is doing. */
export interface Condition extends Pick<Member, "online" | "report" | "refusal"> {
  name: string;
  /** Milliseconds. Time without the broker is not held against it. */
  awayFor: number;
}

/** For how long the broker and each worker have been away, in this server's life. */
export class Attendance {
  readonly #awayFor = new WeakMap<Member, number>();
  #wasConnected = false;
  #changedAt: number;
  #notedAt: number;

  constructor(
    private readonly members: ReadonlyMap<string, Member>,
    private readonly broker: { readonly connected: boolean },
    private readonly clock: Pick<Clock, "elapsed">,
  ) {
    this.#changedAt = this.#notedAt = clock.elapsed();
  }

  get brokerAwayFor(): number {
    return this.#wasConnected || this.broker.connected ? 0 : this.#notedAt - this.#changedAt;
  }

  get connectedFor(): number {
    return this.#wasConnected ? this.#notedAt - this.#changedAt : 0;
  }

  get workers(): Condition[] {
    return [...this.members.keys()].flatMap((name) => this.of(name) ?? []);
  }

  of(name: string): Condition | undefined {
    const member = this.members.get(name);
    if (!member) return undefined;
    const { online, report, refusal } = member;
    return { name, online, report, refusal, awayFor: online ? 0 : this.#awayFor.get(member) ?? 0 };
  }

  /** To be called often. */
  note(): void {
    const [now, { connected }] = [this.clock.elapsed(), this.broker];
    const passed = connected && this.#wasConnected ? now - this.#notedAt : 0;
    if (connected !== this.#wasConnected) this.#changedAt = now;
    this.#wasConnected = connected;
    this.#notedAt = now;
    for (const member of this.members.values()) {
      const before = this.#awayFor.get(member);
      if (member.online) this.#awayFor.delete(member);
      else if (before !== undefined) this.#awayFor.set(member, before + passed);
      else this.#awayFor.set(member, Math.min(member.silentFor, OFFLINE_AFTER_MILLISECONDS));
    }
  }
}
