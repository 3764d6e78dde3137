import { sha256 } from "../../engine/base/sha256.ts";
import type { Engine } from "../../engine/engine.ts";
import type { Header } from "../../engine/header/fields.ts";
import { isDateFormat } from "../../engine/header/param.ts";
import { linesIn } from "../../engine/header/param-check.ts";
import { today } from "../../engine/header/param-dates.ts";
import type { ListedValues, Run } from "../../engine/run.ts";
import type { RequestContext } from "../context.ts";
import { nameOf } from "../route.ts";
import { type Answer, answerStream, conditionalResponse, taggedAnswer } from "./answer.ts";
import { chooserOf } from "./chooser.ts";
import { keyInHeaders } from "./once-key.ts";

interface Entry {
  /** The last success, and when we learnt of it. */
  run?: Run;
  since: number;
  /** The run that callers are waiting for. */
  coming?: Promise<Run>;
}

const MAX_ENTRIES = 2000;
/** Hashing bounds the memory of a key, but would be a tenth of the work of an answer. */
const MAX_PLAIN_KEY = 512;
const MAX_KEPT_BYTES = 4096;

/** For `Cache`: which run answers a GET. All but small output stays in the history's files. */
export class AnswerCache {
  /** By script, since the server's start. */
  readonly hits = new Map<string, number>();
  /** Least recently used first. */
  readonly #entries = new Map<string, Entry>();
  readonly #smallAnswers = new WeakMap<Run, Answer>();

  constructor(private readonly engine: Pick<Engine, "catalog" | "output" | "runner">) {}

  /** A delivery or a request with an idempotency key has rules of its own. */
  static takes(c: RequestContext, { cache }: Header): boolean {
    if (cache === 0 || c.req.method !== "GET" || c.get("delivery")) return false;
    const hasBody = Number(c.req.header("content-length")) > 0;
    return !hasBody && keyInHeaders(c) === undefined;
  }

  /** From a fresh success, the run that is under way, or else the one that `start` makes. */
  async answer(c: RequestContext, header: Header, start: () => Promise<Run>): Promise<Response> {
    const run = await this.#runFor(c, header, start);
    const answer = this.#smallAnswers.get(run) ?? taggedAnswer(run, header, this.engine.output);
    const { status, body } = answer;
    if (status === 200 && body instanceof Uint8Array && body.length <= MAX_KEPT_BYTES) {
      this.#smallAnswers.set(run, answer);
    }
    return conditionalResponse(run, answer, c.req.header("if-none-match"));
  }

  async #runFor(c: RequestContext, header: Header, start: () => Promise<Run>): Promise<Run> {
    const script = nameOf(c);
    const entry = this.#entryFor(this.#keyOf(c, script, header));
    const wantsNew = c.get("runsAsOperator") &&
      /\bno-cache\b/i.test(c.req.header("cache-control") ?? "");
    const hasLists = header.params.some(({ choicesFrom }) => choicesFrom);
    if (hasLists && !wantsNew) await this.#checkChoices(c, header, this.#fresh(entry, header));
    const known = wantsNew ? undefined : this.#fresh(entry, header) ?? entry.coming;
    if (known) {
      this.hits.set(script, (this.hits.get(script) ?? 0) + 1);
      return known;
    }
    const coming = entry.coming = start();
    try {
      const run = await coming;
      const isWhole = run.state === "succeeded" && run.truncated.length === 0 && !run.lateOutput;
      if (isWhole && run.id > (entry.run?.id ?? 0)) {
        Object.assign(entry, { run, since: Date.now() });
      }
      return run;
    } finally {
      if (entry.coming === coming) entry.coming = undefined;
    }
  }

  /** An answer must not outlive its value's place in a list. */
  async #checkChoices(c: RequestContext, header: Header, run: Run | undefined): Promise<void> {
    const { catalog, runner } = this.engine;
    if (!run) return;
    const listed: ListedValues = Object.entries(run.params.values).filter(([, text]) => text)
      .map(([name, text]) => [name, linesIn(text)]);
    const chooser = chooserOf(c, { name: run.script, header }, catalog);
    await runner.choices.check(header.params, listed, chooser);
  }

  #fresh({ run, since }: Entry, header: Header): Run | undefined {
    const age = Date.now() - since;
    if (!run || age < 0 || age >= header.cache) return undefined;
    const stream = answerStream(run, header);
    // It may have been pruned.
    return this.engine.output.stored(run, stream).size === run.bytes[stream] ? run : undefined;
  }

  #keyOf(c: RequestContext, script: string, { params }: Header): string {
    const { name, via } = c.get("caller");
    // A script may tell callers that are nameless to us apart by these.
    const who = name ??
      [c.get("peer").address, c.req.header("authorization"), c.req.header("cookie")];
    const { lastModified, digest } = this.engine.catalog.cached(script) ?? {};
    const query = c.req.url.replace(/^[^?]*/, "");
    // After midnight, `yesterday` is another day.
    const day = params.some(({ format }) => isDateFormat(format)) &&
      today(this.engine.runner.moment());
    const key = JSON.stringify([script, lastModified, digest, via, who, query, day]);
    return key.length > MAX_PLAIN_KEY ? sha256(key) : key;
  }

  #entryFor(key: string): Entry {
    const entry = this.#entries.get(key) ?? { since: 0 };
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    if (this.#entries.size > MAX_ENTRIES) {
      this.#entries.delete(this.#entries.keys().next().value ?? "");
    }
    return entry;
  }
}
