import { type Answer, OFFLINE_AFTER_MILLISECONDS, PROTOCOL, type Stamp } from "../protocol.ts";

/** Bounds what a copy that keeps restarting leaves behind. */
const MAX_NEWCOMERS = 16;

export interface Circumstances {
  version: string;
  /** Milliseconds for which the server has been on the broker. */
  connectedFor: number;
}

/**
 * Which process holds a worker's name, and whether it is there. Its times are
 * `performance.now()`'s, but for `lastSeen`.
 */
export class Presence {
  version: string | null = null;
  lastSeen: number | null = null;
  #heardAt = performance.now();
  #present = false;
  #hasArrived = false;
  #session = crypto.randomUUID();
  #last: Stamp | undefined;
  /** When each other process with the holder's instance first called, by its boot. */
  readonly #newcomers = new Map<string, number>();
  /** `rival` is the process that was turned away while another was online. */
  #refused: { cause: string; at: number; rival?: string } | undefined;

  /** `nudge` makes the holder call soon. */
  constructor(private readonly name: string, private readonly nudge: () => void) {}

  /** Why calls in its name are turned away, for as long as they keep coming. */
  get refusal(): string | undefined {
    const refused = this.#refused;
    const isRecent = refused && performance.now() - refused.at < OFFLINE_AFTER_MILLISECONDS;
    return isRecent ? refused.cause : undefined;
  }

  get silentFor(): number {
    return performance.now() - this.#heardAt;
  }

  get online(): boolean {
    return this.#present && this.silentFor < OFFLINE_AFTER_MILLISECONDS;
  }

  /** Undefined for a fresh call, which counts as a sign of life. A replayed one changes nothing. */
  turnAway(stamp: Stamp, server: Circumstances): Answer | undefined {
    if (stamp.protocol !== PROTOCOL) {
      return this.#refuse(
        stamp.boot,
        `the worker is Webact ${stamp.version} (protocol ${stamp.protocol}), and the server ${server.version} (protocol ${PROTOCOL}); upgrade the older one`,
      );
    }
    if (stamp.session !== this.#session) return { session: this.#session };
    if (stamp.boot !== this.#last?.boot) return this.#holdBack(stamp, server) ?? this.#admit(stamp);
    if (stamp.sequence <= this.#last.sequence) return { session: this.#session };
    this.#last = stamp;
    this.#hasArrived ||= !this.online;
    this.#heardAt = performance.now();
    this.#present = true;
    if ((this.#refused?.rival ?? stamp.boot) === stamp.boot) this.#refused = undefined;
    this.lastSeen = Date.now();
    this.version = stamp.version;
    return undefined;
  }

  /** True once after each absence or new start. */
  takeArrival(): boolean {
    const hasArrived = this.#hasArrived;
    this.#hasArrived = false;
    return hasArrived;
  }

  /** Anyone on the broker can make such a call, so it only explains an absence. */
  noteWrongSecret(): void {
    if (!this.online) {
      this.#refuse("", "its secret is not that of the server's config; mend one of them");
    }
  }

  leave(): void {
    this.#present = false;
  }

  /** Undefined if this new process may have the name. */
  #holdBack(stamp: Stamp, { connectedFor }: Circumstances): Answer | undefined {
    const tryAgain = { session: this.#session };
    if (!this.online) {
      // After an outage the two call at about the same time, and the first to have had it keeps it.
      const hasLeft = this.lastSeen !== null && !this.#present;
      const isEarly = stamp.wasSecond && !hasLeft && connectedFor < OFFLINE_AFTER_MILLISECONDS;
      return isEarly ? tryAgain : undefined;
    }
    const twin = `another worker named ${this.name} is online`;
    if (stamp.instance !== this.#last?.instance) {
      return { ...this.#refuse(stamp.boot, `${twin}; stop or rename one of them`), isSecond: true };
    }
    if (stamp.lock !== undefined && stamp.lock === this.#last.lock) return undefined;

    // A restart or a copy: only the holder's next call, or its silence, can tell.
    const since = this.#newcomers.get(stamp.boot);
    if (since === undefined) {
      if (this.#newcomers.size >= MAX_NEWCOMERS) this.#newcomers.clear();
      this.#newcomers.set(stamp.boot, performance.now());
      this.nudge();
    }
    if (since === undefined || this.#heardAt < since) return tryAgain;
    const cause = `${twin}, and one's data-dir is a copy of the other's; ` +
      "give the copy a name and secret of its own, and an empty data-dir";
    return { ...this.#refuse(stamp.boot, cause), isSecond: true };
  }

  #admit(stamp: Stamp): Answer {
    this.#last = stamp;
    this.#hasArrived = true;
    this.#newcomers.clear();
    return { session: this.#session = crypto.randomUUID() };
  }

  #refuse(boot: string, cause: string): Answer {
    this.#refused = { cause, at: performance.now(), rival: this.online ? boot : undefined };
    return { refusal: cause };
  }
}
