import assert from "node:assert/strict";
import fc from "fast-check";
import { holds, parseFilter } from "../../../engine/header/filter.ts";
import { BadValue } from "../../../engine/header/problem.ts";

const SEEDED = { seed: 14, numRuns: 500 };

Deno.test("= holds for its value alone, and != for every other", () => {
  const value = fc.stringMatching(/^[\w/.*+é-][\w/.*+=!~é-]*$/);
  fc.assert(
    fc.property(
      value,
      fc.option(value, { nil: undefined }),
      fc.constantFrom("", " ", "\t"),
      fc.constantFrom("", '"', "'"),
      (wanted, other, gap, mark) => {
        const filter = (operator) =>
          parseFilter(["a.0.b", operator, mark + wanted + mark].join(gap));
        for (const actual of [wanted, other]) {
          assert.deepEqual([holds(filter("="), actual), holds(filter("!="), actual)], [
            actual === wanted,
            actual !== wanted,
          ]);
        }
      },
    ),
    SEEDED,
  );
});

Deno.test("any text is a filter that can be applied, or is refused with a cause", () => {
  const piece = fc.constantFrom(
    "ref",
    " ",
    "=",
    "!",
    "~",
    "(",
    ")",
    "[",
    "\\",
    '"',
    ".",
    "*",
    "|",
    "#",
  );
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      try {
        return typeof holds(parseFilter(`ref${pieces.join("")}`), "x") === "boolean";
      } catch (error) {
        return error instanceof BadValue;
      }
    }),
    SEEDED,
  );
});

Deno.test("~ must match the whole value", () => {
  const filter = parseFilter("ref ~ main|v\\d+");
  assert.deepEqual(
    ["main", "v12", "mainline", "xv1", "main\n", undefined].map((text) => holds(filter, text)),
    [true, true, false, false, false, false],
  );
});
