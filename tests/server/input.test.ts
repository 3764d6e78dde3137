import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { readMultipart } from "../../server/input/multipart.ts";
import { jsonValues, urlEncodedValues } from "../../server/input/values.ts";

const asPairs = (values) =>
  values.map(({ name, content }) => [name, Buffer.from(content).toString()]);

Deno.test("input: multipart parts come back whole, however the body is cut into chunks", async () => {
  const content = fc.array(fc.constantFrom("\r\n", "-", "--", "\r\n--bound", "x", "\0", "é")).map((
    pieces,
  ) => pieces.join(""));
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.constantFrom("", "a", "a b", "ü"), content), { minLength: 1 }),
      fc.integer({ min: 1, max: 200 }),
      async (parts, chunkSize) => {
        const body = Buffer.from(
          parts.map(([name, text]) =>
            `--boundary\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${text}\r\n`
          )
            .join("") + "--boundary--\r\n",
        );
        const chunks = [];
        for (let at = 0; at < body.length; at += chunkSize) {
          chunks.push(body.subarray(at, at + chunkSize));
        }
        const read = [];
        await readMultipart(
          chunks,
          "multipart/form-data; boundary=boundary",
          100,
          async ({ name, content }) => {
            read.push({ name, content: Buffer.concat(await Array.fromAsync(content)) });
          },
        );
        assert.deepEqual(asPairs(read), parts);
      },
    ),
    { seed: 11, numRuns: 300 },
  );
});

Deno.test("input: a URL-encoded form reads back as it was encoded", () => {
  const text = fc.string({ unit: "grapheme" });
  fc.assert(
    fc.property(fc.array(fc.tuple(text, text)), (pairs) => {
      assert.deepEqual(asPairs(urlEncodedValues(String(new URLSearchParams(pairs)))), pairs);
    }),
    { seed: 11 },
  );
});

Deno.test("input: JSON keeps long numbers, drops nulls, and may have a byte-order mark", () => {
  const body = Buffer.from('\ufeff{"id": 12345678901234567891, "none": null, "list": [1]}');
  assert.deepEqual(asPairs(jsonValues(body)), [["id", "12345678901234567891"], ["list", "[1]"]]);
});
