import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { MaskedStream, Secrets } from "../../../engine/execution/mask.ts";
import { formsOf } from "../../../engine/execution/mask-forms.ts";
import { command } from "../../support/machine.ts";

function masked(values, ...chunks) {
  const stream = new MaskedStream(new Secrets(values));
  const pieces = chunks.map((chunk) => Buffer.from(stream.push(Buffer.from(chunk))));
  return [...pieces, Buffer.from(stream.end())].map((piece) => piece.toString("latin1"));
}

/** By trying each form at each place. */
function expected(values, text) {
  const forms = values.flatMap((value) => [...formsOf(value)])
    .map((form) => Buffer.from(form).toString("latin1"));
  let result = "", covered = 0;
  for (let at = 0; at < text.length; at++) {
    const ends = forms.filter((form) => text.startsWith(form, at)).map(({ length }) => at + length);
    if (at >= covered) result += ends.length > 0 ? "***" : text[at];
    covered = Math.max(covered, ...ends);
  }
  return result;
}

Deno.test("masking: random output that is cut at random places comes out the same", () => {
  const unit = fc.constantFrom(...'aaabbc \n"/é');
  const anyValues = fc.array(fc.string({ unit, minLength: 1, maxLength: 14, size: "max" }), {
    minLength: 1,
    maxLength: 2,
  });
  const anyPieces = fc.array(
    fc.oneof(
      fc.string({ unit }),
      fc.string({ maxLength: 40, size: "max" }),
      fc.tuple(fc.nat(), fc.nat(40)),
    ),
    {
      maxLength: 20,
      size: "max",
    },
  );
  fc.assert(
    fc.property(anyValues, anyPieces, fc.array(fc.nat(200)), (values, pieces, cuts) => {
      const forms = values.flatMap((value) => [...formsOf(value)]);
      const output = Buffer.from(
        pieces.map((piece) =>
          Array.isArray(piece) ? forms[piece[0] % forms.length].slice(0, piece[1]) : piece
        ).join(""),
      );
      const ends = [...cuts.toSorted((a, b) => a - b), output.length];
      const chunks = ends.map((end, index) => output.subarray(ends[index - 1] ?? 0, end));
      assert.equal(masked(values, ...chunks).join(""), expected(values, output.toString("latin1")));
    }),
    { seed: 1, numRuns: 300 },
  );
});

Deno.test("masking: only what could still become a match is held back", () => {
  assert.deepEqual(
    masked(["hunter22"], "ready\n", "50%", " hun", "gry hunt", "er2", "2", "! hunt"),
    ["ready\n", "50%", " ", "hungry ", "", "***", "! ", "hunt"],
  );
  assert.deepEqual(masked(["line one\r\n}\r\nline two\r\n"], "line one\r\n}", "line two"), [
    "***\r\n}",
    "***",
    "",
  ]);
});

Deno.test("masking: the forms that usual programs write are found", async () => {
  const python = (expression) =>
    `python3 -c 'import os, json; from urllib.parse import *; s = os.environ["S"]; print(${expression})'`;
  const programs = [
    'printf %s "$S" | base64',
    'echo "$S" | base64',
    'printf %s "$S" | base64 -w0 | tr +/ -_ | tr -d =',
    'printf %s "u:$S" | base64',
    'printf %s "a-longer-user:$S:" | base64',
    'set -x; : "$S"',
    'printf "%q " "$S"',
    python("repr(s), s.encode()"),
    'LC_ALL=C; printf "%q " "$S"',
    python("quote(s), quote_plus(s), json.dumps(s), json.dumps(s, ensure_ascii=False)"),
  ];
  const value = `q7/Zx "é'&~ k?>>${"Tr0ub4dor".repeat(6)}`;
  const script = `exec 2>&1; ${programs.map((program) => `(${program}); echo @`).join("; ")}`;
  const { stdout } = await command(["bash", "-c", script], {
    env: { S: value, LC_ALL: "C.UTF-8" },
  });
  const shown = masked([value], stdout).join("").split("@\n");
  assert.deepEqual(shown.map((text) => text.replace(/(?<=\*)[\w=]{1,4}$/m, "")), [
    "***\n",
    "***\n",
    "***",
    "dTp***\n",
    "YS1sb25nZXItdXNlcjp***\n",
    "+ : '***'\n",
    "*** ",
    "'***' b'***'\n",
    "$'***' ",
    '*** *** "***" "***"\n',
    "",
  ]);
});
