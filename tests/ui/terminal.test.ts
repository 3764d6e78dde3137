import assert from "node:assert/strict";
import { toSpans } from "../../ui/output/terminal.ts";

const shown = (output) =>
  toSpans(output).map(({ text, classes }) => classes ? `<${classes}>${text}` : text).join("");

Deno.test("terminal: colours stay, and a progress bar shows its last state", () => {
  assert.equal(
    shown("\x1b[32m1%\r50%\r\x1b[K100%\x1b[0m\r\nnext"),
    "<ansi-green>100%\nnext",
  );
});

Deno.test("terminal: an escape that is cut short never shows", () => {
  const output = [..."é\x1b[1;31m日本\x1b]0;title\x07🎉\x1b[0m"];
  for (let length = 0; length <= output.length; length++) {
    const text = toSpans(output.slice(0, length).join("")).map((span) => span.text).join("");
    assert.ok("é日本🎉".startsWith(text), JSON.stringify(text));
  }
});
