import { Buffer } from "node:buffer";
import { causeOf } from "../../base/errors.ts";
import { type Outcome, STREAMS } from "../../execution/outcome.ts";
import { withNotes } from "../../execution/reason.ts";
import type { OutputWriter } from "../../output/output-writer.ts";
import { ResultWriter } from "../../output/results.ts";
import type { RunContext } from "../../runs/context.ts";
import type { Job } from "../../runs/job.ts";
import { secretsOf } from "../../runs/secrets.ts";
import { type Answer, type CallOf, type Order, type Packet, type Received } from "../protocol.ts";
import { discardCopies, type Packed, packed } from "./packing.ts";

/** The server's side of a run that a worker has been granted. */
export class RemoteRun {
  /** A later server begins at nothing too, and so learns the order of the output again. */
  readonly #received: Received = { stdout: 0, stderr: 0, results: 0 };
  readonly #ended = Promise.withResolvers<Outcome>();
  readonly #writer: OutputWriter;
  #packed: Packed | undefined;
  #lostOutput: Outcome | undefined;
  /** While they are arriving. */
  #results: ResultWriter | undefined;
  #isOver = false;

  constructor(readonly job: Job, readonly ticket: string, private readonly context: RunContext) {
    this.#writer = context.output.writer(job.run);
  }

  /** Never rejects. */
  get outcome(): Promise<Outcome> {
    return this.#ended.promise;
  }

  get orders(): Order[] {
    const outcome = this.job.pending.remote?.stop;
    return outcome ? [{ kind: "stop", ticket: this.ticket, outcome }] : [];
  }

  /** The answer to its claim. A later server gives it too, if the worker has not heard the first. */
  grant(length: number, maxHeadBytes: number): Packet<Answer> {
    try {
      const secrets = secretsOf(this.job, this.context.config().secrets);
      // The rest of the head is short.
      if (secrets && Buffer.byteLength(JSON.stringify(secrets)) > maxHeadBytes - 1024) {
        throw new Error("its secrets are too long for the broker's max_payload");
      }
      const packet = this.read(0, length);
      if (packet.head.grant) packet.head.grant.secrets = secrets;
      return packet;
    } catch (error) {
      const reason = `Cannot start ${this.job.run.script}: ${causeOf(error)}`;
      this.end({ state: "failed", reason });
      return { head: {} };
    }
  }

  read(position: number, length: number): Packet<Answer> {
    try {
      const { files, manifestBytes } = this.#packed ??= packed(this.job);
      return {
        head: { grant: { run: this.job.run.id, manifestBytes }, orders: this.orders },
        bytes: files.read(position, length),
      };
    } catch (error) {
      this.end({ state: "failed", reason: `Cannot read the run's input: ${causeOf(error)}` });
      return { head: {} };
    }
  }

  addOutput({ from, pieces }: CallOf<"output">, bytes: Uint8Array): Answer {
    const received = this.#received;
    if (this.#isOver || STREAMS.some((stream) => from[stream] !== received[stream])) {
      return this.#progress();
    }
    const stdoutBytes = pieces.reduce(
      (sum, [stream, length]) => sum + (stream === "stdout" ? length : 0),
      0,
    );
    const at = { stdout: 0, stderr: stdoutBytes };
    for (const [stream, length, elapsed] of pieces) {
      const piece = bytes.subarray(at[stream], at[stream] += length);
      received[stream] += piece.length;
      try {
        this.#writer.write(stream, piece, elapsed);
      } catch (error) {
        this.job.stop(
          this.#lostOutput ??= {
            state: "failed",
            reason: `Cannot store the output: ${causeOf(error)}`,
          },
        );
      }
    }
    return this.#progress();
  }

  finish({ ending, position }: CallOf<"finish">, bytes: Uint8Array): Answer {
    const { run } = this.job;
    const received = this.#received;
    const isInStep = position === received.results &&
      STREAMS.every((stream) => received[stream] >= ending.bytes[stream]);
    if (this.#isOver || !isInStep) return this.#progress();

    let { outcome } = ending;
    if (ending.results.length > 0) {
      const results = this.#results ??= new ResultWriter(this.context.output, run, ending.results);
      received.results += bytes.length;
      let end = 0;
      for (const [place, { size }] of results.files.entries()) {
        const piece = bytes.subarray(
          Math.max(0, end - position),
          Math.max(0, end + size - position),
        );
        end += size;
        if (piece.length === 0) continue;
        results.write(place, (path) => Deno.writeFileSync(path, piece, { append: true }));
      }
      if (received.results < end) return this.#progress();
      outcome = withNotes(outcome, results.close());
      this.#results = undefined;
    }
    run.truncated = [...new Set([...run.truncated, ...ending.truncated])];
    if (ending.lateOutput) run.lateOutput = true;
    const finishedAt = Math.min(Date.now(), (run.startedAt ?? 0) + ending.elapsed);
    this.end({ ...outcome, ...this.#lostOutput, finishedAt });
    return this.#progress();
  }

  /** The first outcome is the one recorded. */
  end(outcome: Outcome): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#writer.close();
    this.#results?.abandon();
    discardCopies(this.job);
    this.job.run.reason = null;
    this.#ended.resolve(outcome);
  }

  get isOver(): boolean {
    return this.#isOver;
  }

  #progress(): Answer {
    return { received: { ...this.#received }, orders: this.orders };
  }
}
