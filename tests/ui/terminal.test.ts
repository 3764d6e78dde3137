import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { toSpans } from "../../ui/output/terminal.ts";

const shown = (bytes) =>
  toSpans(bytes).map(({ text, classes }) => classes ? `<${classes}>${text}` : text).join("");

Deno.test("terminal: colours stay, and a progress bar shows its last state", () => {
  assert.equal(
    shown(Buffer.from("\x1b[32m1%\r50%\r\x1b[K100%\x1b[0m\r\nnext")),
    "<ansi-green>100%\nnext",
  );
});

Deno.test("terminal: a character or an escape that is cut short never shows", () => {
  const bytes = Buffer.from("é\x1b[1;31m日本\x1b]0;title\x07🎉\x1b[0m");
  for (let length = 0; length <= bytes.length; length++) {
    const text = toSpans(bytes.subarray(0, length)).map((span) => span.text).join("");
    assert.ok("é日本🎉".startsWith(text), JSON.stringify(text));
  }
});
