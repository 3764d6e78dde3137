export interface Template {
  label: string;
  text: string;
}

const BASH = "#!/usr/bin/env bash";

function script(
  shebang: string,
  prefix: string,
  keys: string[],
  description: string,
  body: string,
): string {
  const header = ["<webact>", "Enabled: true", ...keys, "", description, "</webact>"];
  return [shebang, ...header.map((line) => `${prefix} ${line}`.trimEnd()), body, ""].join("\n");
}

export const TEMPLATES: [Template, ...Template[]] = [{
  label: "Shell script",
  text: script(
    BASH,
    "#",
    [],
    "What it does, in **Markdown**.",
    'set -euo pipefail\n\necho "Hello!"',
  ),
}, {
  label: "Scheduled job",
  text: script(
    BASH,
    "#",
    ["Schedule: Mon..Fri 03:00", "CatchUp: true", "Timeout: 1h", "Concurrency: Skip"],
    "Runs on weekday nights.",
    'set -euo pipefail\n\ndate >> "$WEBACT_STATE_DIR/runs.txt"',
  ),
}, {
  label: "Form with an upload",
  text: script(
    BASH,
    "#",
    [
      'Param: lines=Number default=10 min=1 help="How many lines to show"',
      "Param: file=File required",
    ],
    "Shows the start of a file.",
    'set -euo pipefail\n\nhead -n "$WEBACT_PARAM_LINES" "$WEBACT_PARAM_FILE"',
  ),
}, {
  label: "JSON endpoint in Python",
  text: script(
    "#!/usr/bin/env python3",
    "#",
    ["ContentType: application/json", "Param: name=Line default=world"],
    "Answers with JSON.",
    'import json\nimport os\n\nprint(json.dumps({"hello": os.environ["WEBACT_PARAM_NAME"]}))',
  ),
}, {
  label: "TypeScript on Deno",
  text: script(
    "#!/usr/bin/env -S deno run --allow-env --ext=ts",
    "//",
    ["Param: name=Line default=world"],
    "Says hello.",
    'console.log(`Hello, ${Deno.env.get("WEBACT_PARAM_NAME")}!`);',
  ),
}];
