// Writes dist/webact.js: the whole program, with the dashboard inside.
import { withHoconPartsFound } from "../cli/config/hocon.ts";
import { bundle, writeOutput } from "./bundler.ts";

writeOutput("webact.js", withHoconPartsFound(await bundle("main.ts", [])));
