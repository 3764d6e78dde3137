import assert from "node:assert/strict";
import { HELP } from "../../cli/help.ts";
import { outputOf, ROOT, temporaryDirectory, testWith } from "../support/machine.ts";
import { sh } from "../support/webact.ts";

const COMPLETE = `source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
_webact "$1"; echo "\${COMPREPLY[@]}"`;

testWith(["bash"], "completion offers the commands, and each one's own flags", async () => {
  using directory = temporaryDirectory();
  const program = directory.write("webact", sh(`cat ${directory.write("help", HELP)}`), 0o755);
  const offers = (...words) =>
    outputOf(["bash", "-c", COMPLETE, `${ROOT}packaging/completion.bash`, program, ...words]);

  const commands = [...Deno.readTextFileSync(`${ROOT}main.ts`).matchAll(/^ {2}\["([a-z-]+)", /gm)];
  assert.deepEqual(
    new Set((await offers("")).split(" ")),
    new Set(commands.map(([, name]) => name)),
  );
  for (
    const [words, expected] of [
      [["ini"], "init"],
      [["--scr"], "--script-dir"],
      [["my.conf", "--da"], "--data-dir"],
      [["check", "--da"], "--data-dir"],
      [["check", "--co"], "--config"],
      [["check", "--js"], "--json"],
      [["runs", "--li"], "--limit"],
      [["run", "job", "--tok"], "--token"],
      [["init", "--"], "--help --version"],
      [["init", "r"], ""],
    ]
  ) assert.equal(await offers(...words), expected, words.join(" "));
});
