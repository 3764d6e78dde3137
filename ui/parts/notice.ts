import type { Problem } from "../../server/schemas.ts";
import { html, type View } from "../lib/html.ts";
import { Icon } from "./icon.ts";

export function Notice(
  { tone = "bad", children }: { tone?: "bad" | "warn" | "quiet"; children: View },
): View {
  return html`
    <div class="notice ${tone}" role=${tone === "bad" ? "alert" : "status"}>
      ${tone !== "quiet" && html`<${Icon} name="warning" />`}
      <div>${children}</div>
    </div>
  `;
}

/** Stands in for content that has not arrived: its error, or else a sign that it is on its way. */
export function Pending({ error, retry }: { error?: string; retry?(): void }): View {
  if (!error) return html`<p class="loading" role="status"><${Icon} name="running" />Loading…</p>`;
  const again = retry &&
    html`<button type="button" class="link" onClick=${retry}>Try again</button>`;
  return html`<${Notice}>${error} ${again}<//>`;
}

export function Empty({ title, children }: { title: string; children?: View }): View {
  return html`<div class="empty"><h2>${title}</h2>${children}</div>`;
}

export function Problems({ problems }: { problems: Problem[] }): View {
  const items = problems.map(({ line, message, warning }) =>
    html`<li><strong>Line ${line}${warning && ", warning"}:</strong> ${message}</li>`
  );
  const list = html`<ul class="plain">${items}</ul>`;
  const tone = problems.every(({ warning }) => warning) ? "quiet" : "warn";
  return items.length > 0 && html`<${Notice} tone=${tone} children=${list} />`;
}
