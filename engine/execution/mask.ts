import { Buffer } from "node:buffer";
import { formsOf } from "./mask-forms.ts";

const STARS = Buffer.from("***");
const NOTHING = new Uint8Array();
const MAX_STRIDE = 16;
const SAMPLE_BYTES = 4;
const HASH_BITS = 17;
const GOLDEN_RATIO = 0x9e3779b1;

/** A state of the Aho-Corasick automaton: the start of one or more forms. */
interface State {
  next?: Map<number, State>;
  /** The longest end of it that is a state too. */
  fallback?: State;
  depth: number;
  /** The length of the longest form that ends here. */
  match: number;
  /** How many of the last bytes could still become a match. */
  open: number;
}

/** All forms of some secrets, for any number of streams. Finding them takes linear time. */
export class Secrets {
  readonly start: State = { depth: 0, match: 0, open: 0 };
  /** By the hash of a few bytes: a bit for each of the first `#stride` places at which a form has them. */
  readonly #beginnings = new Uint16Array(1 << HASH_BITS);
  /** A sample is no longer than the shortest form. */
  readonly #unsampledBits: number;
  readonly #stride: number;

  constructor(values: readonly string[]) {
    const forms = values.flatMap((value) => [...formsOf(value)]).map((form) => Buffer.from(form));
    const shortest = forms.reduce((least, { length }) => Math.min(least, length), MAX_STRIDE);
    const sampled = Math.min(shortest, SAMPLE_BYTES);
    this.#unsampledBits = 8 * (SAMPLE_BYTES - sampled);
    this.#stride = shortest - sampled + 1;
    for (const form of forms) this.#add(form);
    const states = [this.start];
    for (const state of states) {
      for (const [byte, next] of state.next ?? []) {
        const fallback = next.fallback = state.fallback
          ? this.after(state.fallback, byte)
          : this.start;
        next.match ||= fallback.match;
        next.open = next.next ? next.depth : fallback.open;
        states.push(next);
      }
    }
  }

  after(state: State, byte: number): State {
    for (let at: State | undefined = state; at; at = at.fallback) {
      const next = at.next?.get(byte);
      if (next) return next;
    }
    return this.start;
  }

  /** No form begins between `from` and the result. Every form spans a stride, so one look a stride will do. */
  skip(view: DataView, from: number): number {
    const [beginnings, stride] = [this.#beginnings, this.#stride];
    for (const last = view.byteLength - 2 * stride - SAMPLE_BYTES; from <= last; from += stride) {
      const places = beginnings[this.#hashAt(view, from + stride - 1)] ?? 0;
      for (let place = stride - 1; places !== 0 && place >= 0; place--) {
        const start = from + stride - 1 - place;
        if (places & 1 << place && this.#mayBeginAt(view, start)) return start;
      }
    }
    return from;
  }

  /** A word that a secret begins with is common in other text; its first and last samples together are not. */
  #mayBeginAt(view: DataView, start: number): boolean {
    return this.#fits(view, start, 0) && this.#fits(view, start, this.#stride - 1);
  }

  #fits(view: DataView, start: number, place: number): boolean {
    return ((this.#beginnings[this.#hashAt(view, start + place)] ?? 0) & 1 << place) !== 0;
  }

  #hashAt(view: DataView, at: number): number {
    return Math.imul(view.getInt32(at) >> this.#unsampledBits, GOLDEN_RATIO) >>> 32 - HASH_BITS;
  }

  #add(form: Uint8Array): void {
    const view = viewOf(Buffer.concat([form], MAX_STRIDE + SAMPLE_BYTES));
    for (let place = 0; place < this.#stride; place++) {
      const hash = this.#hashAt(view, place);
      this.#beginnings[hash] = (this.#beginnings[hash] ?? 0) | 1 << place;
    }
    let state = this.start;
    for (const byte of form) {
      const next = state.next?.get(byte) ?? { depth: state.depth + 1, match: 0, open: 0 };
      (state.next ??= new Map()).set(byte, next);
      state = next;
    }
    state.match = form.length;
  }
}

function viewOf({ buffer, byteOffset, length }: Uint8Array): DataView {
  return new DataView(buffer, byteOffset, length);
}

/** One stream with `***` for each secret, however it is cut. Matches that overlap are one. */
export class MaskedStream {
  #state: State;
  /** What could still become a match. Positions count from its start. */
  #held: Uint8Array = NOTHING;
  #matches: { start: number; end: number }[] = [];
  /** Up to here the bytes belong to stars that have been given out. */
  #covered = 0;

  constructor(private readonly secrets: Secrets) {
    this.#state = secrets.start;
  }

  /** What can be shown now. It may share the memory of `chunk`. */
  push(chunk: Uint8Array): Uint8Array {
    const { secrets } = this;
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    const view = viewOf(bytes);
    let state = this.#state;
    for (let at = this.#held.length; at < bytes.length;) {
      if (state === secrets.start) at = secrets.skip(view, at);
      state = secrets.after(state, bytes[at++] ?? 0);
      if (state.match > 0) this.#note(at - state.match, at);
    }
    this.#state = state;
    return this.#release(bytes, bytes.length - state.open);
  }

  /** What was held back in vain. */
  end(): Uint8Array {
    this.#state = this.secrets.start;
    return this.#release(this.#held, this.#held.length);
  }

  #note(start: number, end: number): void {
    for (let last; (last = this.#matches.at(-1)) && last.end > start; this.#matches.pop()) {
      start = Math.min(start, last.start);
    }
    if (start < this.#covered) this.#covered = end;
    else this.#matches.push({ start, end });
  }

  /** No later match begins before `settled`. */
  #release(bytes: Uint8Array, settled: number): Uint8Array {
    const pieces: Uint8Array[] = [];
    const later = this.#matches.filter(({ start }) => start > settled);
    for (const { start, end } of this.#matches.slice(0, this.#matches.length - later.length)) {
      pieces.push(bytes.subarray(this.#covered, start), STARS);
      this.#covered = end;
    }
    const rest = bytes.subarray(this.#covered, settled);
    this.#held = settled < bytes.length ? Uint8Array.from(bytes.subarray(settled)) : NOTHING;
    this.#matches = later.map(({ start, end }) => ({ start: start - settled, end: end - settled }));
    this.#covered = Math.max(0, this.#covered - settled);
    return pieces.length > 0 ? Buffer.concat([...pieces, rest]) : rest;
  }
}
