const ITEMS_PER_PIECE = 150;

interface Piece {
  items: string[];
  bytes: Uint8Array;
}

/** Sends a long array again and again, and encodes only the pieces that differ from last time. */
export class JsonArray {
  #pieces: Piece[] = [];

  /** Each item is JSON already. */
  bytesOf(items: string[]): ReadableStream<Uint8Array> {
    const length = Math.max(1, Math.ceil(items.length / ITEMS_PER_PIECE));
    this.#pieces = Array.from({ length }, (_, index) => {
      const own = items.slice(index * ITEMS_PER_PIECE, (index + 1) * ITEMS_PER_PIECE);
      const kept = this.#pieces[index];
      const isSame = kept?.items.length === own.length &&
        own.every((item, at) => item === kept.items[at]);
      if (isSame) return kept;
      return { items: own, bytes: encode((index === 0 ? "[" : ",") + own.join(",")) };
    });
    return ReadableStream.from([...this.#pieces.map(({ bytes }) => bytes), encode("]")]);
  }
}

function encode(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}
