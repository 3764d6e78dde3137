import type { Deleted } from "../../server/schemas.ts";
import { restoreSource } from "../editor/source.ts";
import { report } from "../editor/use-draft.ts";
import { html, type View } from "../lib/html.ts";
import { links, navigate, useTitle } from "../lib/router.ts";
import { useLive } from "../lib/use-live.ts";
import { Empty, Pending } from "../parts/notice.ts";
import { Time } from "../parts/time.ts";
import { announceError } from "../parts/toast.ts";

export function DeletedPage(): View {
  useTitle("Deleted scripts");
  const { data, error, reload } = useLive<Deleted>("deleted");
  const rows = data?.deleted.map(({ name, id, author, date }) =>
    html`
      <li key=${name}>
        <div
          class="grow"><strong>${name}</strong><p class="muted small">${author} · <${Time} at=${date} /></p></div>
        <button aria-label="Restore ${name}" onClick=${() =>
          restore(name, id).catch(announceError)}>Restore</button>
      </li>
    `
  );
  return html`
    <a class="back" href=${links.list}>Scripts</a>
    <div class="page-head">
      <div class="grow">
        <h1>Deleted scripts</h1>
        <p class="muted">What git still has. A restored script gets its schedule back at once.</p>
      </div>
    </div>
    <div class="card">
      ${!rows && html`<${Pending} error=${error} retry=${reload} />`}
      ${rows?.length === 0
        ? html`<${Empty} title="None" />`
        : html`<ul class="plain rows">${rows}</ul>`}
    </div>
  `;
}

async function restore(name: string, revision: string): Promise<void> {
  await report(`Restored ${name}`, await restoreSource(name, revision));
  navigate(links.show(name));
}
