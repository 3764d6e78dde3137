import assert from "node:assert/strict";
import { paramFormats } from "../../server/param-suggestions.ts";

Deno.test("the editor has help for each option of a Param", () => {
  const options = paramFormats([]).flatMap(({ options }) => options);
  assert.ok(options.some(({ value }) => value === "masked"));
  assert.deepEqual(options.filter(({ help }) => help === ""), []);
});
