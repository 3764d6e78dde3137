import { printsOf } from "./scripts.ts";

const AT_ONCE = 16;

const shown = (text) => `${text.length} bytes, ending ${JSON.stringify(text.slice(-60))}`;

/** Reads each run through the API, and its output once it has ended, before that is pruned. */
export class Observer {
  /** By id. */
  finished = new Map();
  open = new Map();
  #next = 1;

  constructor(private server, private evidence) {}

  /** Throws while the server does not answer. */
  async look() {
    const { runs: [newest] } = await this.server.get("runs?limit=1");
    const ids = [...this.open.keys()];
    for (let id = this.#next; id <= Number(newest?.id); id++) ids.push(String(id));
    while (ids.length > 0) {
      const batch = ids.splice(0, AT_ONCE);
      await Promise.all(batch.map((id) => this.#read(id)));
      this.#next = Math.max(this.#next, ...batch.map((id) => Number(id) + 1));
    }
  }

  /** Whether callers should wait, or runs might be pruned before they have been read. */
  isFarBehind(newestId) {
    return newestId - this.#next > 100;
  }

  countOpen(script) {
    return [...this.open.values()].filter((run) => run.script === script && !run.partOf).length;
  }

  async #read(id) {
    if (this.finished.has(id)) return this.open.delete(id);
    const { status, json: run, text } = await this.server.call(`runs/${id}`);
    // An id may have gone to a run that a full disk then refused.
    if (status === 404) return this.open.delete(id);
    if (status !== 200) throw new Error(text);
    this.open.set(id, run);
    await Promise.all(run.parts?.map((part) => this.#read(part)) ?? []);
    if (!run.finishedAt) return;
    if (run.startedAt) await this.#compareOutput(run);
    this.open.delete(id);
    this.finished.set(id, run);
  }

  async #compareOutput(run) {
    const complain = (what) => this.evidence.wrongOutput.push(`Run ${run.id} ${what}`);
    const output = run.stdoutBytes > 0 ? await this.server.get(`runs/${run.id}/stdout`) : "";
    if (run.state !== "succeeded" && run.parts) return;
    const expected = printsOf(run, output);
    const outputs = run.parts?.map((id) => {
      const start = `${this.finished.get(id).worker}: `;
      const lines = output.split(/(?<=\n)/).filter((line) => line.startsWith(start));
      return lines.map((line) => line.slice(start.length)).join("");
    }) ?? [output];
    const isWhole = run.state === "succeeded" && !run.truncated;
    for (const own of outputs) {
      // A part that is tried again may have printed something the first time.
      const isExact = run.parts ? own.endsWith(expected) : own === expected;
      if (isWhole ? !isExact : !run.parts && !expected.startsWith(own)) {
        complain(`printed ${shown(own)}, not ${shown(expected)}`);
      }
    }
    if (!isWhole || !["button", "remote"].includes(run.script)) return;
    if (run.results.length === 0) return run.reason || complain("lost its result without a word");
    const result = await this.server.get(`runs/${run.id}/results/result.txt`);
    if (result !== `${run.params.call}\n`) complain(`has a result of ${shown(result)}`);
  }
}
