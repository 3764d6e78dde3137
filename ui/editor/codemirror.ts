// The entry point of editor.js, which the dashboard loads when an editor is first opened.
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import {
  bracketMatching,
  StreamLanguage,
  type StreamParser,
  syntaxHighlighting,
} from "@codemirror/language";
import { javascript, typescript } from "@codemirror/legacy-modes/mode/javascript";
import { lua } from "@codemirror/legacy-modes/mode/lua";
import { perl } from "@codemirror/legacy-modes/mode/perl";
import { python } from "@codemirror/legacy-modes/mode/python";
import { ruby } from "@codemirror/legacy-modes/mode/ruby";
import { shell } from "@codemirror/legacy-modes/mode/shell";
import { setDiagnostics } from "@codemirror/lint";
import { search, searchKeymap } from "@codemirror/search";
import { Compartment, EditorState } from "@codemirror/state";
import { EditorView, highlightActiveLine, keymap, lineNumbers } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";
import type { Problem } from "../../server/schemas.ts";
import styles from "../styles/codemirror.css" with { type: "text" };
import { completion } from "./completion.ts";
import { continueComment } from "./continue-comment.ts";
import { headerMarks } from "./header-marks.ts";
import type { Vocabulary } from "./suggest.ts";
import { toolBar } from "./tool-bar.ts";

export { structuredPatch } from "diff";

const sheet = new CSSStyleSheet();
sheet.replaceSync(styles);
document.adoptedStyleSheets = [...document.adoptedStyleSheets, sheet];

export interface EditorOptions {
  parent: HTMLElement;
  text: string;
  readOnly: boolean;
  nonce: string;
  vocabulary(): Vocabulary;
  onChange(text: string): void;
}

export interface Editor {
  /** Can be undone, like typing. */
  setText(text: string): void;
  showProblems(problems: Problem[]): void;
  goToLine(line: number): void;
  destroy(): void;
}

const LANGUAGES = ([
  [/python|\buv\b/, python],
  [/deno|\bbun\b|tsx|ts-node/, typescript],
  [/node/, javascript],
  [/ruby/, ruby],
  [/perl/, perl],
  [/lua/, lua],
  [/(?:)/, shell],
] as [RegExp, StreamParser<unknown>][]).map(([shebang, mode]) => ({
  shebang,
  language: StreamLanguage.define(mode),
}));

export function createEditor(
  { parent, text, readOnly, nonce, vocabulary, onChange }: EditorOptions,
): Editor {
  const language = new Compartment();
  const view = new EditorView({
    parent,
    doc: text,
    // Tab is left alone, so that the keyboard can always leave the editor.
    extensions: [
      EditorView.cspNonce.of(nonce),
      EditorView.contentAttributes.of({ "aria-label": "Script source", "tabindex": "0" }),
      EditorView.lineWrapping,
      EditorView.domEventHandlers({ beforeinput: typeOverSelection }),
      EditorState.readOnly.of(readOnly),
      lineNumbers(),
      highlightActiveLine(),
      history(),
      bracketMatching(),
      headerMarks,
      syntaxHighlighting(classHighlighter),
      keymap.of([...defaultKeymap, ...historyKeymap, ...searchKeymap]),
      completion(vocabulary),
      continueComment,
      search({ top: true, literal: true }),
      toolBar,
      language.of(languageOf(text)),
      EditorState.transactionExtender.of(({ newDoc, startState }) => {
        const wanted = languageOf(newDoc.line(1).text);
        return wanted === language.get(startState)
          ? null
          : { effects: language.reconfigure(wanted) };
      }),
      EditorView.updateListener.of(({ docChanged, state }) =>
        docChanged && onChange(state.doc.toString())
      ),
    ],
  });

  return {
    setText(insert) {
      if (insert !== view.state.doc.toString()) {
        view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert } });
      }
    },
    showProblems(problems) {
      const { doc } = view.state;
      view.dispatch(setDiagnostics(
        view.state,
        problems.map(({ line, message, warning }) => {
          const { from, to } = doc.line(Math.min(line, doc.lines));
          return { from, to, message, severity: warning ? "info" : "warning" };
        }),
      ));
    },
    goToLine(line) {
      const { doc } = view.state;
      const anchor = doc.line(Math.min(line, doc.lines)).to;
      view.dispatch({ selection: { anchor }, scrollIntoView: true });
      view.focus();
    },
    destroy: () => view.destroy(),
  };
}

/** Left to itself, Chromium carries the selection's colour over in an inline style, against the CSP. */
function typeOverSelection({ inputType, data }: InputEvent, view: EditorView): boolean {
  const { state } = view;
  if (inputType !== "insertText" || !data || state.selection.main.empty || state.readOnly) {
    return false;
  }
  view.dispatch(state.replaceSelection(data), { userEvent: "input.type", scrollIntoView: true });
  return true;
}

function languageOf(text: string): StreamLanguage<unknown> | [] {
  const firstLine = /^#!.*/.exec(text)?.[0] ?? "";
  return LANGUAGES.find(({ shebang }) => shebang.test(firstLine))?.language ?? [];
}
