import assert from "node:assert/strict";
import { EditorState } from "@codemirror/state";
import { keymap } from "@codemirror/view";
import { paramFormats } from "../../server/param-suggestions.ts";
import { continueComment } from "../../ui/editor/continue-comment.ts";
import { offerInHeader } from "../../ui/editor/suggest.ts";

/** The text after Enter at `|`, or undefined where Enter is left to do the usual. */
function afterEnter(text) {
  const view = {
    state: EditorState.create({
      doc: text.replace("|", ""),
      selection: { anchor: text.indexOf("|") },
      extensions: continueComment,
    }),
    dispatch: (change) => view.state = view.state.update(change).state,
  };
  if (!view.state.facet(keymap)[0][0].run(view)) return undefined;
  return view.state.update(view.state.replaceSelection("|")).state.doc.toString();
}

Deno.test("Enter continues the header's comment, whatever its prefix", () => {
  for (const prefix of ["# ", "#", "// ", "-- ", " * ", ";; ", "REM ", "  # ", ""]) {
    const header = (...lines) => lines.map((line) => prefix + line).join("\n");
    assert.equal(afterEnter(header("<webact>|")), header("<webact>", "|"));
    assert.equal(
      afterEnter(header("<webact>", "Title: a| b", "</webact>")),
      header("<webact>", "Title: a", "|b", "</webact>"),
    );
    assert.equal(afterEnter(header("<webact>", "</webact>|")), undefined);
  }
  for (
    const [before, after] of [
      ["/* <webact>|\n * </webact> */", "/* <webact>\n * |\n * </webact> */"],
      ['""" <webact>|\n</webact> """', '""" <webact>\n|\n</webact> """'],
      ["# <webact>\n|# </webact>", "# <webact>\n# |\n# </webact>"],
      ["# <webact>\n# |\n# </webact>", "# <webact>\n#\n# |\n# </webact>"],
      ["# a|\n# <webact>\n# </webact>", undefined],
      ["# <webact>\necho\necho|", undefined],
      ["# <webact>\n# Title: a\necho|", undefined],
    ]
  ) assert.equal(afterEnter(before), after, before);
});

Deno.test("what is suggested follows from the line so far", () => {
  const scripts = ["a.sh", "my list", "x,y"].map((value) => ({ value, help: "" }));
  const keys = [
    { name: "After", list: true, values: scripts },
    { name: "Arguments", values: [] },
    { name: "Param", values: [], formats: paramFormats(scripts) },
  ];
  for (
    const [line, expected] of [
      ["after: a.sh, ", 'my list|"x,y"'],
      ["Arguments: --day={", "day}"],
      ["Param: a=File required ", 'from=|label=""|help=""'],
      ['Param: a=Date help="a default=b" required from=x ', 'default=|label=""'],
      ["Param: a=Choices choices=", 'a.sh|"my list"|"x,y"'],
      ["Param: a=Choice(x, y z) default=", 'x|"y z"'],
      ['Param: a=Line help="so ', undefined],
      ["Param: a=Choice(x, ", undefined],
      ["Param: Line", undefined],
    ]
  ) {
    const offer = offerInHeader(line, { keys, params: [{ name: "day" }] });
    assert.equal(
      offer?.candidates.map(({ value, text = value }) => text).join("|"),
      expected,
      line,
    );
  }
});
