import { html, type View } from "../lib/html.ts";
import { toSpans } from "./terminal.ts";

/** Output as plain text, in its colours. */
export function Printed({ label, text }: { label: string; text: string }): View {
  const spans = toSpans(text).map(({ text, classes, style }) =>
    html`<span class=${classes} style=${style}>${text}</span>`
  );
  const content = html`<pre>${spans}</pre>`;
  return html`<div class="printed" role="region" aria-label=${label} tabindex="0">${content}</div>`;
}
