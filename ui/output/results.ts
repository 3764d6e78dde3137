import { useState } from "preact/hooks";
import type { Run } from "../../server/schemas.ts";
import { apiUrl } from "../lib/api.ts";
import { size } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { Icon } from "../parts/icon.ts";
import { hasPreview, Preview } from "./preview.ts";

/** With `spelt`, a download has the word beside its icon. */
export function Results({ run, spelt }: { run: Run; spelt?: boolean }): View {
  const [open, setOpen] = useState<string>();
  const rows = run.results.map(({ name, size: bytes, stale }) => {
    const path = `runs/${run.id}/results/${encodeURIComponent(name)}`;
    const [href, fileName] = [apiUrl(path), name.replace(/.*\//, "")];
    const extension = name.replace(/.*\./, "").toLowerCase();
    const toggle = (): void => setOpen(open === name ? undefined : name);
    const show = html`
      <button class="bare" aria-expanded=${open === name} aria-label="Show ${name}"
        onClick=${toggle}>Show</button>
    `;
    return html`
      <li key=${name}>
        <span class="grow">${name} <span class="muted small">${size(bytes)}</span>
          ${" "}${stale && html`<span class="pill">Stale: not written by this run</span>`}</span>
        ${hasPreview(extension, bytes) && show}
        <a class="button ${spelt
          ? ""
          : "bare"}" href=${href} download=${fileName} aria-label="Download ${name}">
          <${Icon} name="download" />${spelt && "Download"}
        </a>
        ${open === name && html`
          <div class="preview">
            <${Preview} ...${{ path, extension }} />
          </div>
        `}
      </li>
    `;
  });
  return html`
    <section class="card">
      <header>
        <h2>Results</h2>
      </header>
      <ul class="plain rows">${rows}</ul>
    </section>
  `;
}
