import {
  autocompletion,
  type Completion,
  type CompletionContext,
  type CompletionResult,
  currentCompletions,
  pickedCompletion,
  selectedCompletionIndex,
  setSelectedCompletion,
  startCompletion,
} from "@codemirror/autocomplete";
import { type Extension, Prec } from "@codemirror/state";
import { EditorView, keymap } from "@codemirror/view";
import { endOfKeys, placeOf, prefixLength } from "./header-place.ts";
import { type Candidate, offerInCode, offerInHeader, type Vocabulary } from "./suggest.ts";

interface Option extends Completion {
  /** Enter takes it. Otherwise Enter ends the line, until an arrow key has chosen something. */
  preselected: boolean;
  /** Something must follow it, which is offered at once. */
  leadsOn: boolean;
}

export function completion(vocabulary: () => Vocabulary): Extension {
  return [
    Prec.highest(
      keymap.of([{ key: "Ctrl-Space", run: (view) => !view.state.readOnly && suggest(view) }]),
    ),
    autocompletion({
      override: [(context) => complete(context, vocabulary())],
      icons: false,
      selectOnOpen: false,
      activateOnCompletion: (option) => (option as Option).leadsOn,
    }),
    EditorView.updateListener.of(({ view, state }) => {
      const [first] = currentCompletions(state) as readonly Option[];
      if (first?.preselected && selectedCompletionIndex(state) === null) {
        view.dispatch({ effects: setSelectedCompletion(0) });
      }
    }),
  ];
}

/** From the file's start or a part of the header that takes no key, opens a line for one first. */
export function suggest(view: EditorView): boolean {
  const { doc, selection: { main: { head } } } = view.state;
  const part = placeOf(doc, doc.lineAt(head))?.part;
  const end = (part ? part !== "keys" : head === 0) && endOfKeys(doc);
  if (end) {
    const insert = `\n${end.prefix}`;
    const selection = { anchor: end.at + insert.length };
    view.dispatch({ changes: { from: end.at, insert }, selection, scrollIntoView: true });
  }
  return startCompletion(view);
}

function complete(
  { state: { doc, readOnly }, pos, explicit }: CompletionContext,
  vocabulary: Vocabulary,
): CompletionResult | null {
  const line = doc.lineAt(pos);
  const place = placeOf(doc, line);
  if (readOnly || (place && place.part !== "keys")) return null;
  const before = doc.sliceString(line.from, pos);
  const text = place ? before.slice(prefixLength(before, place.prefix)) : before;
  const offer = place ? offerInHeader(text, vocabulary) : offerInCode(text, vocabulary, explicit);
  if (!offer || (!explicit && /^\w/.test(doc.sliceString(pos, pos + 1)))) return null;

  const typed = offer.typed.toLowerCase();
  const written = ({ value, text = value }: Candidate): string => text.toLowerCase();
  const isDone = typed === ""
    ? text === ""
    : offer.candidates.some((one) => written(one) === typed);
  if (isDone && !explicit) return null;
  const where = ({ value }: Candidate): number => value.toLowerCase().indexOf(typed);
  const rank = (candidate: Candidate): number =>
    candidate.value.toLowerCase() === typed ? -1 : Math.sign(where(candidate));
  const matches = offer.candidates.filter((candidate) => where(candidate) >= 0)
    .sort((a, b) => rank(a) - rank(b));

  // A key also mends the start of its line, which may lack the prefix.
  const isKey = place !== undefined && offer.typed === text;
  const lead = isKey ? place.prefix : /:$/.test(text) ? " " : "";
  const options = matches.map((candidate): Option => {
    const { value, help, text = value } = candidate;
    return {
      label: value,
      detail: help,
      // What begins with a digit may be whole already, as 1h is beside 1h30m.
      preselected: explicit || (where(candidate) === 0 && /^[\p{L}@]/u.test(typed)),
      leadsOn: /(: |=)$/.test(text),
      apply: (view, option, from, to) =>
        insert(view, option, isKey ? view.state.doc.lineAt(from).from : from, to, lead + text),
    };
  });
  return {
    from: pos - offer.typed.length,
    options,
    filter: false,
    // At once, so that a quick Enter finds the list up to date.
    update: (_result, _from, _to, context) => complete(context, vocabulary),
  };
}

/** Leaves the cursor between empty quotes or brackets. */
function insert(
  view: EditorView,
  option: Completion,
  from: number,
  to: number,
  text: string,
): void {
  view.dispatch({
    changes: { from, to, insert: text },
    selection: { anchor: from + text.length - (/(""|\(\))$/.test(text) ? 1 : 0) },
    annotations: pickedCompletion.of(option),
    userEvent: "input.complete",
    scrollIntoView: true,
  });
}
