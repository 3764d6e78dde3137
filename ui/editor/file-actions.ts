import { useState } from "preact/hooks";
import type { Followers, Removed } from "../../server/routes/editing.ts";
import { postJson, scriptPath } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { links, navigate } from "../lib/router.ts";
import { session } from "../lib/session.ts";
import { useLive } from "../lib/use-live.ts";
import { Dialog } from "../parts/dialog.ts";
import { FormDialog } from "../parts/form-dialog.ts";
import { followersOf } from "./followers.ts";
import { listOf, report } from "./report.ts";
import type { Draft } from "./use-draft.ts";

const RENAMING = "Its history, state and schedule go along. " +
  "Its address changes, so callers and webhooks need the new one.";

/** Rename and Delete, each with its question. */
export function FileActions({ name, draft }: { name: string; draft: Draft }): View {
  const [asking, setAsking] = useState<"rename" | "delete">();
  const close = (): void => setAsking(undefined);
  const { data, error } = useLive<Followers>(asking && `${scriptPath(name)}/followers`);
  const started = asking ? followersOf(name) : [];
  const asked = data?.followers.filter((other) => other !== name && !started.includes(other)) ?? [];
  const followers = listOf([...started, ...asked]);
  const unknown = error && html`<p class="warn">Other scripts may use it. ${error}</p>`;

  async function rename(fields: Record<string, string>): Promise<void> {
    const to = fields.name?.trim() ?? "";
    const renamed = await postJson<Removed>(`${scriptPath(name)}/rename`, { name: to });
    const rewritten = listOf(renamed.followers);
    await report(`Renamed to ${to}${rewritten && `, also in ${rewritten}`}`, renamed);
    navigate(links.edit(to));
  }
  const input = html`<input name="name" required autocapitalize="off" defaultValue=${name} />`;
  const fields = html`
    <label class="field">New name${input}</label>
    <p class="muted">${RENAMING}</p>
    ${followers && html`<p class="muted">The name is also changed in ${followers}.</p>`}
    ${unknown}
  `;

  function remove(): void {
    close();
    void draft.remove(name);
  }
  const undoing = session.value?.git
    ? "It can be restored from git, under Deleted scripts."
    : "This cannot be undone.";
  const loss = `The choices or the preview of ${listOf(asked)} come from it, and will not work.`;
  const warning = html`
    <p>The file is removed and its schedule stops. ${undoing}</p>
    ${started.length > 0 && html`<p>It will no longer start ${listOf(started)}.</p>`}
    ${asked.length > 0 && html`<p>${loss}</p>`}
    ${unknown}
  `;
  const confirm = html`<button class="danger" onClick=${remove}>Delete script</button>`;

  return html`
    <button disabled=${draft.unsaved} onClick=${() => setAsking("rename")}>Rename…</button>
    <button class="danger" onClick=${() => setAsking("delete")}>Delete</button>
    ${asking === "rename" && html`
      <${FormDialog} title="Rename ${name}" action="Rename" onSubmit=${rename} onClose=${close}
        children=${fields} />
    `}
    ${asking === "delete" && (data || error) && html`
      <${Dialog} title="Delete ${name}?" actions=${confirm} onClose=${close}
        children=${warning} />
    `}
  `;
}
