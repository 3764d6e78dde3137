import { type Extension, Prec, type Text } from "@codemirror/state";
import { EditorView, keymap } from "@codemirror/view";
import { placeOf, prefixLength } from "./header-place.ts";

/** The texts that Enter has just left, with the prefix that it wrote. */
const continued = new WeakMap<Text, string>();

/** In the header, Enter starts the new line with the comment prefix. */
export const continueComment: Extension = [
  Prec.high(keymap.of([{ key: "Enter", run: breakLine, shift: breakLine }])),
  EditorView.inputHandler.of(typeOverPrefix),
];

function breakLine(view: EditorView): boolean {
  const { doc, selection: { main }, readOnly } = view.state;
  const line = doc.lineAt(main.from);
  const place = placeOf(doc, line);
  if (!place || readOnly) return false;
  const { prefix, part } = place;
  const before = doc.sliceString(line.from, main.from);
  const after = doc.sliceString(main.to, doc.lineAt(main.to).to);
  if (part === "opening" && !/<webact>/i.test(before)) return false;
  if (part === "closing" && /<\/webact>/i.test(before)) return false;

  // From before the prefix, the line moves down whole, and the cursor stays on the new one above.
  const opensAbove = before.trim() === "" && prefix.trim() !== "" &&
    after.trimStart().startsWith(prefix.trim());
  const [from, insert] = opensAbove
    ? [line.from, `${prefix}\n${before}`]
    : [line.from + before.trimEnd().length, `\n${prefix}`];
  const spaces = opensAbove ? 0 : prefixLength(after, "");
  view.dispatch({
    changes: { from, to: main.to + spaces, insert },
    selection: { anchor: from + (opensAbove ? prefix : insert).length },
    scrollIntoView: true,
    userEvent: "input",
  });
  // In a description, - and * begin a list.
  if (part !== "description" || !/^\s*[-*]/.test(prefix)) continued.set(view.state.doc, prefix);
  return true;
}

/** Whoever types the prefix out of habit gets it once. */
function typeOverPrefix(view: EditorView, from: number, to: number, typed: string): boolean {
  const { doc } = view.state;
  const prefix = continued.get(doc);
  const line = doc.lineAt(from);
  const mark = prefix?.trim().charAt(0);
  if (!prefix || !mark || !typed.startsWith(mark) || /\w/.test(mark)) return false;
  if (doc.sliceString(line.from, to) !== prefix) return false;
  const start = line.from + prefix.indexOf(mark);
  view.dispatch({
    changes: { from: start, to, insert: typed },
    selection: { anchor: start + typed.length },
    userEvent: "input.type",
  });
  return true;
}
