import { useState } from "preact/hooks";
import { postJson, scriptPath } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { links, navigate } from "../lib/router.ts";
import { session } from "../lib/session.ts";
import { Dialog } from "../parts/dialog.ts";
import { FormDialog } from "../parts/form-dialog.ts";
import { type Draft, report } from "./use-draft.ts";

const RENAMING = "Its history, state and schedule go along. " +
  "Its address changes, so callers and webhooks need the new one.";

/** Rename and Delete, each with its question. */
export function FileActions({ name, draft }: { name: string; draft: Draft }): View {
  const [asking, setAsking] = useState<"rename" | "delete">();
  const close = (): void => setAsking(undefined);

  async function rename(fields: Record<string, string>): Promise<void> {
    const to = fields.name?.trim() ?? "";
    await report(`Renamed to ${to}`, await postJson(`${scriptPath(name)}/rename`, { name: to }));
    navigate(links.edit(to));
  }
  const input = html`<input name="name" required autocapitalize="off" defaultValue=${name} />`;
  const fields = html`
    <label class="field">New name${input}</label>
    <p class="muted">${RENAMING}</p>
  `;

  function remove(): void {
    close();
    void draft.remove(name);
  }
  const undoing = session.value?.git
    ? "It can be restored from git, under Deleted scripts."
    : "This cannot be undone.";
  const warning = html`<p>The file is removed and its schedule stops. ${undoing}</p>`;
  const confirm = html`<button class="danger" onClick=${remove}>Delete script</button>`;

  return html`
    <button disabled=${draft.unsaved} onClick=${() => setAsking("rename")}>Rename…</button>
    <button class="danger" onClick=${() => setAsking("delete")}>Delete</button>
    ${asking === "rename" && html`
      <${FormDialog} title="Rename ${name}" action="Rename" onSubmit=${rename} onClose=${close}
        children=${fields} />
    `}
    ${asking === "delete" && html`
      <${Dialog} title="Delete ${name}?" actions=${confirm} onClose=${close}
        children=${warning} />
    `}
  `;
}
