import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { lastLine, startAndEnd, tail } from "../../../engine/output/excerpt.ts";

function stored(text) {
  const bytes = new TextEncoder().encode(text);
  return { size: bytes.length, read: (start, length) => bytes.slice(start, start + length) };
}

Deno.test("excerpt: what progress updates leave on the screen comes whole", () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 0, max: 12_000 }),
      fc.constantFrom("7%\r", "\x1b[32m███ 42%\x1b[0m\x1b[K\r", "進捗 😀\r", "\x1b[2K\r"),
      fc.constantFrom("", "began\n"),
      fc.constantFrom("fatal: disk is full", "Größe überschritten 😀", "x"),
      fc.constantFrom("", "\n", "\r\n", "\r\x07"),
      (count, update, first, last, end) => {
        const output = stored(`${first}${update.repeat(count)}\x1b[1;31m${last}\x1b[0m${end}`);
        const screen = first + last + (end.endsWith("\n") ? "\n" : "");
        assert.equal(tail(output, 4096), screen);
        assert.equal(startAndEnd(output, 16_384), screen);
        assert.equal(lastLine(output), last);
      },
    ),
    { seed: 11, numRuns: 60 },
  );
  const endless = stored(`began\n${"50%\r".repeat(700_000)}fatal\n`);
  assert.equal(tail(endless, 4096), "fatal\n");
  assert.match(startAndEnd(endless, 4096), /^began\n.*output cut.*\nfatal\n$/s);
});

Deno.test("excerpt: megabytes of zeros are not searched for text, but a few are passed over", () => {
  const { size, read } = stored("\0".repeat(4_000_000));
  let asked = 0;
  const counted = { size, read: (start, length) => (asked += length, read(start, length)) };
  assert.equal(startAndEnd(counted, 16_384, "").trim(), "");
  assert.ok(asked < 32_768, `${asked} bytes were read`);
  assert.equal(lastLine(stored(`fatal\n${"\0".repeat(5000)}`)), "fatal");
  assert.match(startAndEnd(stored(`began\n${"\0".repeat(90_000)}fatal`), 16_384), /^began\nfatal$/);
});

Deno.test("excerpt: a cut leaves no piece of a character or a colour, and fills its budget", () => {
  fc.assert(
    fc.property(
      fc.array(fc.constantFrom("a", "é", "語", "😀", "\n", "\x1b[38;5;196m"), { minLength: 5 }),
      fc.integer({ min: 16, max: 3000 }),
      (pieces, budget) => {
        const text = `${pieces.join("")}.`.repeat(4000);
        const screen = text.replaceAll("\x1b[38;5;196m", "");
        const end = tail(stored(text), budget);
        assert.ok(screen.endsWith(end));
        assert.ok(Buffer.byteLength(end) <= budget && Buffer.byteLength(end) > budget - 4);
        const [start, rest] = startAndEnd(stored(text), budget, "|").split("\n\n|\n\n");
        assert.ok(screen.startsWith(start) && screen.endsWith(rest));
        assert.ok(Buffer.byteLength(start + rest) > budget - 8);
      },
    ),
    { seed: 11, numRuns: 100 },
  );
});
