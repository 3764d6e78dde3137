// Writes dist/webact.js: the whole program, with the dashboard inside.
import { withHoconPartsFound } from "../cli/config/hocon.ts";
import { bundle, writeOutput } from "./bundler.ts";
import { withLateBuiltins } from "./late-builtins.ts";

const program = await bundle("main.ts", []);
writeOutput("webact.js", inAscii(withLateBuiltins(withHoconPartsFound(program))));

/** One other character, be it in a comment, makes V8 keep the whole source at two bytes each. */
function inAscii(source: string): string {
  return source.replace(
    /[\x80-\uFFFF]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}
