import type { Range, Text } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView } from "@codemirror/view";

const HEADER_CHARACTERS = 64 * 1024;
const LINE = Decoration.line({ class: "cm-header" });
const KEY = Decoration.mark({ class: "cm-header-key" });

/** Sets the header apart from other comments, and its keys from its description. */
export const headerMarks = EditorView.decorations.compute(["doc"], ({ doc }) => marksOf(doc));

function marksOf(doc: Text): DecorationSet {
  const head = doc.sliceString(0, HEADER_CHARACTERS);
  const [opening, closing] = [head.search(/<webact>/i), head.search(/<\/webact>/i)];
  if (opening < 0 || closing < opening) return Decoration.none;
  const [first, last] = [doc.lineAt(opening), doc.lineAt(closing)];
  const prefix = opening - first.from;
  const marks: Range<Decoration>[] = [];
  for (let number = first.number, amongKeys = true; number <= last.number; number++) {
    const { from, text } = doc.line(number);
    marks.push(LINE.range(from));
    if (number === first.number || !amongKeys) continue;
    const [key] = /^\s*[a-z][\w-]*\s*:/i.exec(text.slice(prefix)) ?? [];
    if (key) marks.push(KEY.range(from + prefix, from + prefix + key.length));
    else amongKeys = false;
  }
  return Decoration.set(marks, true);
}
