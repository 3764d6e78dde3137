import { useRef } from "preact/hooks";
import { html, type View } from "../lib/html.ts";
import { IconButton } from "./icon.ts";
import { announce } from "./toast.ts";

export function CommandLine({ text, label }: { text: string; label: string }): View {
  const code = useRef<HTMLElement>(null);
  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
      announce("Copied.");
    } catch {
      // Pages served over plain HTTP have no clipboard.
      if (code.current) getSelection()?.selectAllChildren(code.current);
      announce("Selected; press Ctrl+C to copy.");
    }
  }
  return html`
    <div class="command">
      <code ref=${code}>${text}</code>
      <${IconButton} icon="copy" label="Copy ${label}" title="Copy" onClick=${copy} />
    </div>
  `;
}
