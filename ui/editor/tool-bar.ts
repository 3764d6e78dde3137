import { openSearchPanel } from "@codemirror/search";
import { type Command, type EditorView, showPanel } from "@codemirror/view";
import { suggest } from "./completion.ts";

const MODIFIER = /Mac|iP/.test(navigator.platform) ? "⌘" : "Ctrl";

/** Shows the shortcuts, and stands in for them on a phone. */
export const toolBar = showPanel.of((view) => {
  const dom = document.createElement("div");
  dom.className = "cm-tools";
  if (!view.state.readOnly) dom.append(button(view, "Suggest", "Ctrl Space", suggest));
  dom.append(button(view, "Search", `${MODIFIER} F`, openSearchPanel));
  return { dom };
});

function button(view: EditorView, label: string, keys: string, command: Command): HTMLElement {
  const element = document.createElement("button");
  const shortcut = document.createElement("kbd");
  shortcut.append(keys);
  element.append(label, shortcut);
  element.onclick = () => {
    view.focus();
    command(view);
  };
  return element;
}
