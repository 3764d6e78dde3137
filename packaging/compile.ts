// Writes dist/webact: the bundle and Deno's runtime in one executable.
import { readBuildOptions, writeExecutable } from "./executable.ts";
import { runTask } from "./tool.ts";

await runTask(async () => {
  await writeExecutable(readBuildOptions(Deno.args));
});
