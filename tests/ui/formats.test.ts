import assert from "node:assert/strict";
import fc from "fast-check";
import { formatJson, parseCsv } from "../../ui/output/formats.ts";
import { extensionOf } from "../../ui/output/kind.ts";

const SEEDED = { seed: 12, numRuns: 300 };

Deno.test("formats: JSON is indented as usual, and its numbers stay as written", () => {
  fc.assert(
    fc.property(
      fc.jsonValue(),
      (value) => formatJson(JSON.stringify(value)) === JSON.stringify(value, null, 2),
    ),
    SEEDED,
  );
  assert.equal(formatJson("[1.10]"), "[\n  1.10\n]");
  assert.equal(formatJson("{"), undefined);
});

Deno.test("formats: CSV reads back as it was written, with any usual separator", () => {
  const cell = fc.array(fc.constantFrom("a", " ", '"', ",", ";", "\n", "é")).map((parts) =>
    parts.join("")
  );
  fc.assert(
    fc.property(
      fc.array(fc.tuple(cell, cell)),
      fc.constantFrom(",", ";", "\t"),
      fc.constantFrom("\n", "\r\n"),
      (body, separator, end) => {
        const rows = [["x", "y"], ...body];
        const written = (cell) => /[",;\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
        assert.deepEqual(
          parseCsv(rows.map((row) => row.map(written).join(separator) + end).join(""), 1000),
          rows,
        );
      },
    ),
    SEEDED,
  );
});

Deno.test("formats: a download's extension follows the ContentType, or else the content", () => {
  const types = [
    "text/csv; charset=utf-8",
    "application/ld+json",
    "application/pdf",
    "image/svg+xml",
    "text/plain",
  ];
  assert.deepEqual(types.map((contentType) => extensionOf({ contentType }, "text")), [
    "csv",
    "json",
    "pdf",
    "svg",
    "txt",
  ]);
  assert.equal(extensionOf({ contentType: "text/plain" }, "image/png"), "png");
});
