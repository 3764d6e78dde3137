import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { Shares } from "../../../engine/workers/server/shares.ts";
import { MessageSplitter } from "../../../engine/workers/transport.ts";
import { Window } from "../../../engine/workers/worker/window.ts";

Deno.test("what a broker sends is split into its messages, wherever the reads end", () => {
  const payload = fc.array(fc.constantFrom("\r\n", "\n", "MSG a 1 5\r\n", "\xff", "x"))
    .map((parts) => parts.join(""));
  const message = fc.oneof(
    fc.constantFrom("PING\r\n", 'INFO {"name":"MSG 1 2"}\r\n', "-ERR 'no' 12\r\n"),
    fc.tuple(fc.constantFrom("MSG a.b 1", "MSG a 22 _INBOX.7", "HMSG a 1 0"), payload)
      .map(([start, text]) => `${start} ${text.length}\r\n${text}\r\n`),
  );
  const lengths = fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 1 });
  fc.assert(
    fc.property(fc.array(message), lengths, (messages, lengths) => {
      const [splitter, bytes] = [new MessageSplitter(), Buffer.from(messages.join(""), "latin1")];
      const found = [];
      for (let at = 0, n = 0; at < bytes.length; n++) {
        found.push(...splitter.push(bytes.subarray(at, at += lengths[n % lengths.length])));
      }
      assert.deepEqual(found.map((one) => Buffer.from(one).toString("latin1")), messages);
    }),
    { seed: 1 },
  );
});

Deno.test("a window grows to the worker's share, and shrinks when calls fail", () => {
  const window = new Window();
  const fill = (answer) => {
    const calls = [];
    let total = 0;
    do {
      total += window.chunkBytes;
      calls.push(window.take(window.chunkBytes));
    } while (window.hasRoom);
    for (const giveBack of calls) giveBack(answer);
    return total / 1024;
  };
  const settled = (answer) => Array.from({ length: 12 }, () => fill(answer)).at(-1);
  const shares = new Shares();
  const share = (workers) => Array.from({ length: workers }, () => shares.after({}, 60_000)).at(-1);
  assert.equal(settled({}), 256);
  assert.equal(settled({ window: share(1) }), 4096);
  assert.equal(settled({ window: share(15) }), 512);
  assert.equal(settled(undefined), 8);
});
