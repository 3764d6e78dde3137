import type { Deleted } from "../../server/schemas.ts";
import { report } from "../editor/report.ts";
import { restoreSource } from "../editor/source.ts";
import { html, type View } from "../lib/html.ts";
import { links, navigate, useTitle } from "../lib/router.ts";
import { useLive } from "../lib/use-live.ts";
import { Empty, Pending } from "../parts/notice.ts";
import { PageHead } from "../parts/page-head.ts";
import { Time } from "../parts/time.ts";
import { announceError } from "../parts/toast.ts";

export function DeletedPage(): View {
  useTitle("Deleted scripts");
  const { data, error, reload } = useLive<Deleted>("deleted");
  const rows = data?.deleted.map(row);
  return html`
    <a class="back" href=${links.list}>Scripts</a>
    <${PageHead} title="Deleted scripts"
      note="What git still has. A restored script gets its schedule back at once." />
    <div class="card">
      ${!rows && html`<${Pending} error=${error} retry=${reload} />`}
      ${rows?.length === 0
        ? html`<${Empty} title="None" />`
        : html`<ul class="plain rows">${rows}</ul>`}
    </div>
  `;
}

function row({ name, id, author, date }: Deleted["deleted"][number]): View {
  async function restore(): Promise<void> {
    await report(`Restored ${name}`, await restoreSource(name, id));
    navigate(links.show(name));
  }
  const onClick = (): Promise<void> => restore().catch(announceError);
  const about = html`<p class="muted small">${author} · <${Time} at=${date} /></p>`;
  return html`
    <li key=${name}>
      <div class="grow"><strong>${name}</strong>${about}</div>
      <button aria-label="Restore ${name}" onClick=${onClick}>Restore</button>
    </li>
  `;
}
