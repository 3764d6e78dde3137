import { sleep } from "../../base/clock.ts";
import { STREAMS } from "../../execution/outcome.ts";
import type { Received } from "../protocol.ts";
import { type Link, RETRY_MILLISECONDS } from "./link.ts";
import type { Spool } from "./spool.ts";

const PARTS = [...STREAMS, "results"] as const;

/**
 * Sends a run's output, and then its ending, with several chunks under way. The server takes only
 * the chunk that follows what it has, so after a loss we ask it where to go on.
 */
export class Delivery {
  /** What the server will have once all that is under way has arrived. */
  #sent: Received = { stdout: 0, stderr: 0, results: 0 };
  #underWay = 0;
  #hasSentAll = false;
  #isInDoubt = false;
  #isDone = false;
  /** Since a call last went through. */
  #setbacks = 0;

  constructor(private readonly spool: Spool, private readonly link: Link) {}

  /** Resolves when the server has recorded the run, or has no use for it. */
  async run(): Promise<void> {
    const { spool, link } = this;
    const never = new AbortController().signal;
    const stopListening = link.sessions.listen(() => {
      this.#isInDoubt = true;
      this.#wake();
    });
    try {
      while (!this.#isDone) {
        if (this.#isInDoubt && this.#underWay === 0) await this.#findPlace();
        else if (this.#maySend()) this.#send();
        else await spool.output.progress(spool.notes.run, never);
      }
    } finally {
      stopListening();
    }
  }

  /** Less than a chunk waits for the answers, so that many small writes make few calls. */
  #maySend(): boolean {
    const { spool: { notes: { run, ending } }, link } = this;
    if (this.#isInDoubt || this.#hasSentAll) return false;
    const unsent = STREAMS.reduce(
      (sum, stream) => sum + Math.max(0, run.bytes[stream] - this.#sent[stream]),
      0,
    );
    if (this.#underWay === 0) return unsent > 0 || ending !== undefined;
    return link.hasRoom && (unsent >= link.chunkBytes || ending !== undefined);
  }

  #send(): void {
    const { packet, reach, isLast } = this.spool.nextCall(this.#sent, this.link.chunkBytes);
    this.#sent = reach;
    this.#hasSentAll = isLast;
    this.#underWay++;
    void this.link.attempt(packet).then((reply) => {
      const received = reply?.head.received;
      this.#underWay--;
      this.#isDone ||= reply !== undefined && !received;
      const isInStep = received && PARTS.every((part) => received[part] === reach[part]);
      if (isInStep && !isLast) this.#setbacks = 0;
      else this.#isInDoubt = true;
      this.#wake();
    });
  }

  async #findPlace(): Promise<void> {
    // The server may answer this, and yet refuse each chunk.
    if (this.#setbacks++ > 1) await sleep(RETRY_MILLISECONDS);
    const { ticket } = this.spool;
    const from = { stdout: 0, stderr: 0 };
    const { head: { received } } = await this.link.call(() => {
      this.#isInDoubt = this.#hasSentAll = false;
      return { head: { kind: "output", ticket, from, pieces: [] } };
    });
    if (received) this.#sent = received;
    else this.#isDone = true;
  }

  #wake(): void {
    this.spool.output.wakeReaders(this.spool.notes.run);
  }
}
