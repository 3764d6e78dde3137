// Writes dist/webact: the bundle and Deno's runtime in one executable.
import { parseArgs } from "node:util";
import { ROOT } from "./bundler.ts";

const TARGETS = [
  "x86_64-unknown-linux-gnu",
  "aarch64-unknown-linux-gnu",
  "x86_64-apple-darwin",
  "aarch64-apple-darwin",
];

function fail(message: string): never {
  console.error(message);
  Deno.exit(1);
}

const { target = Deno.build.target } =
  parseArgs({ options: { target: { type: "string" } } }).values;
if (!TARGETS.includes(target)) fail(`--target must be one of ${TARGETS.join(", ")}`);

const { success, stderr } = await new Deno.Command(Deno.execPath(), {
  args: [
    ...["compile", "-A", "--no-config", "--no-check", "--no-npm"],
    // Under load, V8 would otherwise grow by 60 MB and gain no speed.
    "--v8-flags=--max-semi-space-size=4",
    ...["--target", target, "--output", "dist/webact", "dist/webact.js"],
  ],
  cwd: ROOT,
  env: { NO_COLOR: "1" },
}).output();

const said = new TextDecoder().decode(stderr).trim();
if (!success) {
  fail(
    /Download|error sending request/i.test(said)
      ? `Cannot download Deno's runtime for ${target}; set DENORT_BIN to a denort ${Deno.version.deno} for it`
      : said,
  );
}
console.log(`Wrote dist/webact for ${target}`);
