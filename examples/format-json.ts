#!/usr/bin/env -S deno run --no-config --allow-read --allow-env
// <webact>
// Category: Files
// ContentType: application/json
// BadInputCode: 2
// SentStdErr: OnError
// Param: json=Text required help="The JSON to tidy"
// Param: compact=Boolean default=false help="Put it on one line"
//
// Reformats JSON, in TypeScript. What is not JSON is answered with 400.
// </webact>

// A value that is too large for a variable comes as a file.
const text = Deno.env.get("WEBACT_PARAM_JSON") ??
  await Deno.readTextFile(Deno.env.get("WEBACT_PARAM_JSON_FILE") ?? "");
const indent = Deno.env.get("WEBACT_PARAM_COMPACT") === "true" ? 0 : 2;

try {
  console.log(JSON.stringify(JSON.parse(text), null, indent));
} catch (error) {
  console.error(JSON.stringify({ error: String(error) }));
  Deno.exit(2);
}
