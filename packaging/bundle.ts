// Writes dist/webact.js: the whole program, with the dashboard inside.
import { bundle, writeOutput } from "./bundler.ts";

// The HOCON library finds its parts by their classes' names, so those are kept.
const code = await bundle("main.ts", ["--minify", "--keep-names"]);

// It also requires them by a computed path without ".js", which the bundler's table of files has.
const COMPUTED_PATH = /`\.\.\/\$\{\w+\}\/\$\{\w+\}(?=`)/g;
if (code.match(COMPUTED_PATH)?.length !== 1) {
  throw new Error("The HOCON library no longer loads its parts as this script expects");
}
// `deno bundle` gives CommonJS packages a `require` only when it does not minify.
const REQUIRE = "const require=(name)=>process.getBuiltinModule(name);";

writeOutput("webact.js", REQUIRE + code.replace(COMPUTED_PATH, "$&.js"));
