import { useMemo } from "preact/hooks";
import { html, type View } from "../lib/html.ts";
import { Pending } from "../parts/notice.ts";
import { useEditorLibrary } from "./library.ts";

const LINE_CLASSES: Record<string, string> = { "+": "added", "-": "removed", "@": "muted" };

export function Diff({ from, to }: { from: string; to: string }): View {
  const { library, error } = useEditorLibrary();
  const patch = useMemo(
    () => library?.structuredPatch("", "", from, to, "", "", { timeout: 1000 }),
    [library, from, to],
  );
  if (!library) return html`<${Pending} error=${error} />`;
  if (!patch) return html`<p class="muted">The two are too different to compare line by line.</p>`;
  if (patch.hunks.length === 0) return html`<p class="muted">The two are the same.</p>`;
  const lines = patch.hunks.flatMap((hunk) => [`@ line ${hunk.newStart}`, ...hunk.lines]);
  return html`
    <pre class="diff" role="region" aria-label="Differences" tabindex="0">
      ${lines.map((line) => html`<span class=${LINE_CLASSES[line.charAt(0)]}>${line}</span>`)}
    </pre>
  `;
}
