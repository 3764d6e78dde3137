function script(shebang: string, prefix: string, lines: string[], body: string): string {
  const header = ["<webact>", "Enabled: true", ...lines, "</webact>"];
  return [shebang, ...header.map((line) => `${prefix} ${line}`.trimEnd()), body, ""].join("\n");
}

function bash(lines: string[], body: string): string {
  return script("#!/usr/bin/env bash", "#", lines, `set -euo pipefail\n\n${body}`);
}

export const DEFAULT_TEMPLATE = bash(["", "What it does, in **Markdown**."], 'echo "Hello!"');

export const TEMPLATES: Record<string, string> = {
  "Shell script": DEFAULT_TEMPLATE,
  "Scheduled job": bash([
    "Schedule: Mon..Fri 03:00",
    "CatchUp: true",
    "Timeout: 1h",
    "Concurrency: Skip",
    "",
    "Runs on weekday nights.",
  ], 'date >> "$WEBACT_STATE_DIR/runs.txt"'),
  "Form with an upload": bash([
    'Param: lines=Number default=10 min=1 help="How many lines to show"',
    "Param: file=File required",
    "",
    "Shows the start of a file.",
  ], 'head -n "$WEBACT_PARAM_LINES" "$WEBACT_PARAM_FILE"'),
  "JSON endpoint in Python": script(
    "#!/usr/bin/env python3",
    "#",
    ["ContentType: application/json", "Param: name=Line default=world", "", "Answers with JSON."],
    'import json\nimport os\n\nprint(json.dumps({"hello": os.environ["WEBACT_PARAM_NAME"]}))',
  ),
  "TypeScript on Deno": script(
    "#!/usr/bin/env -S deno run --allow-env --ext=ts",
    "//",
    ["Param: name=Line default=world", "", "Says hello."],
    'console.log(`Hello, ${Deno.env.get("WEBACT_PARAM_NAME")}!`);',
  ),
};
