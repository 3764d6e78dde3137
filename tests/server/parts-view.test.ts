import assert from "node:assert/strict";
import { OutputComparison } from "../../engine/output/comparison.ts";
import { OutputFiles } from "../../engine/output/output.ts";
import { newRun } from "../../engine/run.ts";
import { partsView } from "../../server/parts-view.ts";
import { temporaryDirectory } from "../support/machine.ts";

Deno.test("parts fold only where the outcome and all of the output are the same", async () => {
  using directory = temporaryDirectory();
  const output = new OutputFiles(directory.path, Infinity);
  const comparison = new OutputComparison(output);
  const parts = [];
  const print = (part, text, stream = "stdout") => {
    Deno.writeTextFileSync(output.path(part.id, stream), text, { append: true });
    part.bytes[stream] += text.length;
  };
  const add = (worker, text, fields, stream) => {
    const part = { of: 9999, worker };
    parts.push(newRun({ id: parts.length + 1, state: "succeeded", part, ...fields }));
    print(parts.at(-1), text, stream);
    return parts.at(-1);
  };
  const table = async () =>
    (await partsView(parts, comparison, output)).groups.map(({ parts }) =>
      parts.map(({ worker }) => worker).join()
    );
  const long = "x\n".repeat(200_000);
  add("a", `${long}1${long}`);
  add("b", `${long}2${long}`);
  add("c", `${long}1${long}`);
  add("d", "hi");
  add("stderr", "hi", {}, "stderr");
  add("cut", "hi", { truncated: ["stdout"] });
  Deno.removeSync(output.path(add("lost", "hi").id, "stdout"));
  const running = ["e", "f"].map((name) => add(name, "hi", { state: "running" }));
  for (const name of ["web-1.lan", "w"]) {
    add(name, "", { state: "failed", reason: `The worker ${name} was offline` });
  }
  const rest = ["a,c", "b", "d", "stderr", "cut", "lost"];
  assert.deepEqual(await table(), ["web-1.lan,w", "e,f", ...rest]);
  running.forEach((part, index) => print(part, String(index)));
  assert.deepEqual(await table(), ["web-1.lan,w", "e", "f", ...rest]);
});
