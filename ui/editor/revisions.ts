import { useState } from "preact/hooks";
import type { Revisions } from "../../server/schemas.ts";
import { scriptPath } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { useLive } from "../lib/use-live.ts";
import { Dialog } from "../parts/dialog.ts";
import { Pending } from "../parts/notice.ts";
import { Time } from "../parts/time.ts";
import { announceError } from "../parts/toast.ts";
import { Diff } from "./diff.ts";
import { loadSource } from "./source.ts";

interface Props {
  name: string;
  /** What is in the editor. */
  text: string;
  unsaved: boolean;
  /** Undefined where nothing may be saved. */
  onRestore?(text: string, message: string): void;
}

export function RevisionList({ name, text, unsaved, onRestore }: Props): View {
  const { data, error, reload } = useLive<Revisions>(`${scriptPath(name)}/history`);
  const [open, setOpen] = useState<{ id: string; text: string }>();
  const show = (id: string): Promise<void> =>
    loadSource(name, id).then(({ text }) => setOpen({ id: id.slice(0, 7), text }), announceError);
  const close = (): void => setOpen(undefined);
  function restore(): void {
    if (open) onRestore?.(open.text, `Restore ${name} to ${open.id}`);
    close();
  }

  const rows = data?.revisions.map(({ id, date, author, message }) =>
    html`
      <li key=${id}>
        <button onClick=${() => show(id)}>
          <span>${message.split("\n")[0]}</span>
          <span class="muted small">${author} · <${Time} at=${date} /> · ${id.slice(0, 7)}</span>
        </button>
      </li>
    `
  );
  const isSame = open?.text === text;
  const actions = onRestore &&
    html`<button class="primary" disabled=${isSame} onClick=${restore}>Restore</button>`;
  const scope = unsaved && ", your unsaved edits included";
  const change = open && html`
    <p class="muted">What restoring it would change${scope}:</p>
    <${Diff} from=${text} to=${open.text} />
  `;
  return html`
    <section class="card">
      <header><h2>Revisions</h2></header>
      ${!rows && html`<${Pending} error=${error} retry=${reload} />`}
      ${rows?.length === 0 && html`<p class="card-note">None yet. Each save makes one.</p>`}
      <ul class="plain revisions">${rows}</ul>
      ${open && html`
        <${Dialog} wide title="Revision ${open.id}" onClose=${close} actions=${actions}
          children=${change} />
      `}
    </section>
  `;
}
