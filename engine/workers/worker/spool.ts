import { Buffer } from "node:buffer";
import { join } from "node:path";
import { STREAMS } from "../../execution/outcome.ts";
import type { ProcessIdentity } from "../../execution/process-tree.ts";
import { OutputFiles } from "../../output/output.ts";
import { newRun, type Run } from "../../run.ts";
import { FileSequence, readExactly } from "../file-sequence.ts";
import type { Call, Ending, Packet, Piece, Received, Stamp } from "../protocol.ts";

interface Notes {
  run: Run;
  /** That of the worker which took it on. */
  lock?: Stamp["lock"];
  leader?: ProcessIdentity;
  ending?: Ending;
}

/** Keeps the head of a call small beside its bytes. */
const BYTES_PER_PIECE = 128;

/** A run's directory on its worker: input, output and outcome, until the server has recorded them. */
export class Spool {
  readonly directory: string;
  readonly inputDirectory: string;
  readonly output: OutputFiles;
  readonly notes: Notes;

  /** Takes up what an earlier process left under that ticket. */
  constructor(root: string, readonly ticket: string, runId = 0) {
    this.directory = join(root, ticket);
    this.inputDirectory = join(this.directory, "input");
    this.output = new OutputFiles(this.directory, Infinity);
    try {
      this.notes = JSON.parse(Deno.readTextFileSync(join(this.directory, "notes")));
    } catch {
      this.notes = {
        run: newRun({ id: runId, script: "", trigger: "http", startedAt: Date.now() }),
      };
    }
  }

  /** A failure matters only after a crash, when the run then counts as interrupted. */
  save(): void {
    const path = join(this.directory, "notes");
    try {
      Deno.writeTextFileSync(`${path}.new`, JSON.stringify(this.notes));
      Deno.renameSync(`${path}.new`, path);
    } catch {
      // The disk is full, and the notes can still be delivered from memory.
    }
  }

  /**
   * What the server lacks, within `budget` bytes: output in its order, and then the ending.
   * `reach` is what it then has.
   */
  nextCall(
    received: Received,
    budget: number,
  ): { packet: Packet<Call>; reach: Received; isLast: boolean } {
    const { ticket, notes: { run, ending } } = this;
    if (ending && STREAMS.every((stream) => run.bytes[stream] <= received[stream])) {
      const position = received.results;
      const results = FileSequence.numbered(this.output.path(run.id, "results"), ending.results);
      const bytes = results.read(position, budget);
      return {
        packet: { head: { kind: "finish", ticket, ending, position }, bytes },
        reach: { ...received, results: position + bytes.length },
        isLast: position + bytes.length >= results.size,
      };
    }

    const from = { stdout: received.stdout, stderr: received.stderr };
    const taken = { stdout: 0, stderr: 0 };
    const pieces: Piece[] = [];
    for (const { stream, time, start, length } of this.output.segments(run)) {
      const room = budget - taken.stdout - taken.stderr;
      if (room === 0 || pieces.length >= budget / BYTES_PER_PIECE) break;
      const unsent = Math.min(room, start + length - from[stream] - taken[stream]);
      if (unsent <= 0) continue;
      pieces.push([stream, unsent, time - (run.startedAt ?? 0)]);
      taken[stream] += unsent;
    }
    const bytes = STREAMS.map((stream) =>
      readExactly(this.output.path(run.id, stream), from[stream], taken[stream])
    );
    return {
      packet: {
        head: { kind: "output", ticket, from, pieces },
        bytes: taken.stderr === 0 ? bytes[0] : taken.stdout === 0 ? bytes[1] : Buffer.concat(bytes),
      },
      reach: {
        ...received,
        stdout: from.stdout + taken.stdout,
        stderr: from.stderr + taken.stderr,
      },
      isLast: false,
    };
  }
}
