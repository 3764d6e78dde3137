import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { withPredecessorRenamed } from "../../../engine/scripts/rewrites.ts";
import { readHeader } from "../../../engine/scripts/source.ts";
import { sh } from "../../support/webact.ts";

const renamed = (text, from, to) =>
  Buffer.from(withPredecessorRenamed(Buffer.from(text), from, to)).toString();

Deno.test("only the name changes, however the file was saved", () => {
  const savings = {
    utf8: (text) => Buffer.from(text),
    bom: (text) => Buffer.from(`\ufeff${text}`),
    latin1: (text) => Buffer.from(text, "latin1"),
    utf16le: (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
    utf16be: (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
    unmarked: (text) => Buffer.from(text, "utf16le"),
  };
  const lines = (mark, name) => [
    "#!/bin/sh",
    `${mark}<webact> after: ${name}`,
    `${mark}AFTER :\t${name} ,a.sh.x, "x, a.sh, y",A.SH,  '${name}'  `,
    `${mark}Category: a.sh`,
    `${mark}afterfailure:${name},größe,"${name}"`,
    `${mark}After: ${name} </webact>`,
    "echo After: a.sh, süß",
  ];
  for (const [saving, save] of Object.entries(savings)) {
    for (const end of ["\n", "\r\n", "\r", "\r\r\n"]) {
      for (const mark of ["# ", "// ", " * ", "REM ", ""]) {
        for (const to of ["$&.sh", "é b"]) {
          const file = (name) => save(lines(mark, name).join(end));
          const result = withPredecessorRenamed(file("a.sh"), "a.sh", to);
          assert.deepEqual(result, file(to), JSON.stringify([saving, end, mark, to]));
        }
      }
    }
  }
});

Deno.test("the description stays, and a name is quoted where the line needs it", () => {
  const file = (value) => sh("", `After: ${value}`, "", "Runs after a.", "```", "After: a", "```");
  for (const [to, value] of [["b", "b"], ["b, c", '"b, c"'], [" b", '" b"'], ["'b'", `"'b'"`]]) {
    assert.equal(renamed(file("a"), "a", to), file(value));
  }
  assert.equal(renamed(file("“a”, *"), "a", "b"), file("“b”, *"));
});

Deno.test("what cannot be rewritten faithfully is refused, with the cause", () => {
  const file = sh("echo süß", "After: a");
  for (
    const [bytes, to, cause] of [
      [Buffer.from(file), "*", /any script/],
      [Buffer.from(file), "b<webact>", undefined],
      [Buffer.from(file), `"', \\`, /line cannot hold/],
      [Buffer.from(file, "latin1"), "日本", /encoding cannot hold/],
      [Buffer.from(`${file}\0\0\x01`), "b", /binary/],
    ]
  ) {
    const rewrite = () => withPredecessorRenamed(bytes, "a", to);
    if (cause) assert.throws(rewrite, cause);
    else assert.equal(readHeader(rewrite()).after[0].script, to);
  }
});

Deno.test("any new name is read back as itself, or refused", () => {
  const unit = fc.constantFrom(..."ab ,\"'\\“”#:$&é日😀");
  fc.assert(
    fc.property(fc.string({ unit, minLength: 1, maxLength: 6 }), (to) => {
      let text;
      try {
        text = renamed(sh("", "After: x, old, 'y'"), "old", to);
      } catch (error) {
        return assert.match(error.message, /cannot hold/);
      }
      const { after } = readHeader(Buffer.from(text));
      assert.deepEqual(after.map(({ script }) => script), ["x", to, "y"]);
      assert.match(text, /^# After: x, .+, 'y'$/m);
    }),
    { seed: 1, numRuns: 500 },
  );
});
