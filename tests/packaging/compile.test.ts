import assert from "node:assert/strict";
import { temporaryDirectory } from "../support/machine.ts";
import { compileOffline } from "./build.ts";

const OTHER_TARGET = `${Deno.build.arch === "x86_64" ? "aarch64" : "x86_64"}-unknown-linux-gnu`;

Deno.test("compile writes nothing where the self-unpacking form is forbidden or impossible", async () => {
  using directory = temporaryDirectory();
  for (
    const [args, cause] of [
      [["--no-self-unpacking"], /Cannot download .*; set DENORT_BIN/],
      [["--target", OTHER_TARGET, "--self-unpacking"], /^Cannot get @deno\/linux-\w+-glibc@\d/],
      [["--target", "vax"], /--target must be one of/],
      [["--self-unpack"], /Unknown option '--self-unpack'/],
    ]
  ) {
    const { code, stderr } = await compileOffline(directory, ...args);
    assert.match(stderr, /^.*\n$/);
    assert.match(stderr, cause);
    assert.equal(code, 1);
  }
  assert.deepEqual(directory.list(".").filter((name) => name !== "cache"), []);
});
