import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { errorLineOf } from "../../../engine/output/error-line.ts";
import { findInLog } from "../../../engine/output/log-search.ts";

function storedOf(text) {
  const bytes = Buffer.from(text);
  return { size: bytes.length, read: (start, length) => bytes.subarray(start, start + length) };
}

Deno.test("the error is the last line with the surest sign", async () => {
  const noise = "prüfe row\r\n".repeat(60_000);
  for (
    const [stdout, stderr, expected] of [
      ["ok\n", `${noise}\x1b[31mFATAL\x1b[0m: no db\r\n${noise}error: cleanup\n`, "FATAL: no db"],
      ["", "Traceback:\n  raise error.x\nValueError: bad\nbye\n", "ValueError: bad"],
      ["", "cp: cannot stat a\n0 failed\n", "cp: cannot stat a"],
      ["ERROR 42\ndone\n", "warning: old\n", "ERROR 42"],
      ["no error here\n", "disk is full\n\n", "disk is full"],
      ["one\n10%\r90%", "", "90%"],
      ["\0\x01", " \n", undefined],
    ]
  ) {
    const streams = { stdout: storedOf(stdout), stderr: storedOf(stderr) };
    const found = await errorLineOf(streams);
    assert.equal(found?.text, expected);
    if (!found) continue;
    const [line] = streams[found.stream].read(found.offset, 100).toString().split("\n");
    assert.ok(line.includes(expected.slice(-3)), line);
  }
});

Deno.test("text is found across colour codes and pieces, and never inside a code", async () => {
  const bytes = Buffer.from("\x1b[1;31mGrö\x1b[0mße 1\x1b[0m\n".repeat(30_000));
  const log = {
    *scan() {
      for (let at = 0; at < bytes.length; at += 1001) {
        yield { bytes: bytes.subarray(at, at + 1001) };
      }
    },
  };
  assert.deepEqual(await findInLog(log, "GRÖße 1", { match: 20_001 }), {
    count: 30_000,
    match: 20_001,
    offset: 20_000 * bytes.length / 30_000 + 7,
  });
  assert.equal((await findInLog(log, "größe", { offset: 8 })).match, 2);
  for (const text of ["31m", "0", "e 10"]) assert.equal((await findInLog(log, text, {})).count, 0);
});
