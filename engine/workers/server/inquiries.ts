import type { Lack, Need } from "../../needs/need.ts";
import type { Found, Inquiry } from "../protocol.ts";

/** Keep a heartbeat and its answer small. */
const MAX_NEEDS = 100;
const MAX_CHARACTERS = 16 * 1024;

/** The needs that one worker has yet to look for. Each heartbeat's answer repeats the oldest inquiry. */
export class Inquiries {
  readonly #open: { inquiry: Inquiry; settle(lacks: Lack[] | undefined): void }[] = [];

  /** `nudge` brings the next heartbeat forward. */
  constructor(private readonly mayAnswer: () => boolean, private readonly nudge: () => void) {}

  /** A part at a time, so that a save need not wait for all scripts. */
  async lookFor(needs: readonly Need[]): Promise<Lack[] | undefined> {
    const lacks: Lack[] = [];
    while (lacks.length < needs.length) {
      if (!this.mayAnswer()) return undefined;
      let size = 0;
      const part = needs.slice(lacks.length, lacks.length + MAX_NEEDS)
        .filter((need, index) => (size += JSON.stringify(need).length) <= MAX_CHARACTERS || !index);
      const { promise, resolve: settle } = Promise.withResolvers<Lack[] | undefined>();
      this.#open.push({ inquiry: { id: crypto.randomUUID(), needs: part }, settle });
      if (this.#open.length === 1) this.nudge();
      const found = await promise;
      if (found?.length !== part.length) return undefined;
      lacks.push(...found);
    }
    return lacks;
  }

  /** Takes what a heartbeat brought, and returns what to ask next. */
  after(found: Found | undefined): Inquiry | undefined {
    if (found && found.id === this.#open[0]?.inquiry.id) this.#open.shift()?.settle(found.lacks);
    this.dropIfHopeless();
    return this.#open[0]?.inquiry;
  }

  dropIfHopeless(): void {
    if (this.#open.length === 0 || this.mayAnswer()) return;
    for (const { settle } of this.#open.splice(0)) settle(undefined);
  }
}
