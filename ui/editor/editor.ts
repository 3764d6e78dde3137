import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Checked } from "../../server/schemas.ts";
import { postJson, scriptPath } from "../lib/api.ts";
import { scheduledTime } from "../lib/format.ts";
import { html, valueOf, type View } from "../lib/html.ts";
import { links, navigate } from "../lib/router.ts";
import { scripts } from "../lib/scripts.ts";
import { session } from "../lib/session.ts";
import { Dialog } from "../parts/dialog.ts";
import { FormDialog } from "../parts/form-dialog.ts";
import { Icon } from "../parts/icon.ts";
import { Notice, Problems } from "../parts/notice.ts";
import { announceError } from "../parts/toast.ts";
import { mayStart } from "../run-form/confirmation.ts";
import { startRun } from "../run-form/submit.ts";
import { CodeArea } from "./code-area.ts";
import { Diff } from "./diff.ts";
import { RevisionList } from "./revisions.ts";
import type { Source } from "./source.ts";
import { TEMPLATES } from "./templates.ts";
import { useCheck } from "./use-check.ts";
import { type Draft, report, useDraft } from "./use-draft.ts";

/** Without `existing`, it makes a new script. */
export function Editor({ existing, source }: { existing?: string; source: Source }): View {
  const draft = useDraft(source, !existing);
  const checked = useCheck(draft.text, existing);
  const [name, setName] = useState(existing ?? "");
  const [message, setMessage] = useState("");
  const [deleting, setDeleting] = useState(false);
  const [renaming, setRenaming] = useState(false);
  const form = useRef<HTMLFormElement>(null);
  const { readOnly = true, git = false } = session.value ?? {};
  const { encoding, etag } = draft.base;
  const editable = !readOnly && encoding !== "binary";

  useLayoutEffect(() => {
    const saveOnShortcut = (event: KeyboardEvent): void => {
      if (!(event.ctrlKey || event.metaKey) || event.key.toLowerCase() !== "s") return;
      event.preventDefault();
      form.current?.requestSubmit();
    };
    addEventListener("keydown", saveOnShortcut);
    return () => removeEventListener("keydown", saveOnShortcut);
  }, []);

  async function save(over?: Source): Promise<void> {
    if (await draft.save(existing ?? name.trim(), message, { over })) setMessage("");
  }

  function onSubmit(event: Event): void {
    event.preventDefault();
    void save();
  }

  async function saveAndRun(): Promise<void> {
    const saved = existing ?? name.trim();
    if (!form.current?.reportValidity() || !await draft.save(saved, message, { stay: true })) {
      return;
    }
    const script = scripts.value?.get(saved)?.script;
    const startsNow = script?.enabled && script.params.length === 0 && await mayStart(script);
    const started = startsNow && await startRun(saved, []).catch(announceError);
    navigate(started ? links.run(started) : links.show(saved));
  }

  async function rename(fields: Record<string, string>): Promise<void> {
    const to = fields.name?.trim() ?? "";
    await report(`Renamed to ${to}`, await postJson(`${scriptPath(name)}/rename`, { name: to }));
    navigate(links.edit(to));
  }

  function remove(): void {
    setDeleting(false);
    void draft.remove(name);
  }

  return html`
    <a class="back" href=${existing ? links.show(existing) : links.list}>${existing ??
      "Scripts"}</a>
    <div class="page-head">
      <div class="grow title">
        <h1>${existing ? `${editable ? "Edit " : ""}${existing}` : "New script"}</h1>
        ${(draft.unsaved || !editable) &&
          html`<span class="state pill quiet">${editable ? "Unsaved changes" : "Read-only"}</span>`}
      </div>
      ${existing && !readOnly && html`
        <button disabled=${draft.unsaved} onClick=${() => setRenaming(true)}>Rename…</button>
        <button class="danger" onClick=${() => setDeleting(true)}>Delete</button>
      `}
    </div>
    <div class="columns">
      <div class="stack">
        ${editable && html`
          <form ref=${form} class="actions" onSubmit=${onSubmit}>
            ${!existing && html`
              <input class="grow" name="name" aria-label="File name" placeholder="File name, such as backup.sh"
                required
                autocomplete="off" autocapitalize="off" value=${name} onInput=${(event: Event) =>
                  setName(valueOf(event))} />
              <${TemplateChoice} draft=${draft} />
            `}
            ${git && html`
              <input class="grow" aria-label="Commit message" placeholder="Commit message (optional)"
                maxlength="500"
                value=${message} onInput=${(event: Event) => setMessage(valueOf(event))} />
            `}
            <button class="primary" aria-keyshortcuts="Control+S" title="Ctrl+S">Save</button>
            <button type="button" onClick=${saveAndRun}><${Icon} name="play" />Save and run</button>
          </form>
        `}
        ${draft.error && html`<${Notice}>${draft.error}<//>`}
        ${editable && encoding !== "utf-8" &&
          html`<${Notice} tone="quiet">This file reads as ${encoding}. Saving turns it into UTF-8.<//>`}
        ${encoding === "binary"
          ? html`<${Notice} tone="quiet">This is a binary file, which cannot be edited here.<//>`
          : html`<${CodeArea} text=${draft.text} readOnly=${!editable} problems=${checked?.problems} onChange=${draft.setText} />`}
      </div>
      <div class="stack">
        ${encoding !== "binary" && html`<${Verdict} checked=${checked} />`}
        ${existing && git && html`
          <${RevisionList} key=${etag} name=${existing} text=${draft.text} unsaved=${draft.unsaved}
            onRestore=${editable
              ? (text: string, message: string) => draft.save(existing, message, { text })
              : undefined} />
        `}
      </div>
    </div>
    <${Conflict} draft=${draft} onOverwrite=${save} />
    ${renaming &&
      html`<${RenameDialog} name=${name} onSubmit=${rename} onClose=${() => setRenaming(false)} />`}
    ${deleting && html`
      <${Dialog} title="Delete ${existing}?" onClose=${() => setDeleting(false)}
        actions=${html`<button class="danger" onClick=${remove}>Delete script</button>`}>
        <p>The file is removed and its schedule stops. ${git
          ? "It can be restored from git, under Deleted scripts."
          : "This cannot be undone."}</p>
        <//>
    `}
  `;
}

function RenameDialog({ name, ...handlers }: { name: string }): View {
  const fields = html`
    <label
      class="field">New name<input name="name" required autocapitalize="off" defaultValue=${name} /></label>
    <p
      class="muted">Its history, state and schedule go along. Its address changes, so callers and webhooks need the new one.</p>
  `;
  return html`<${FormDialog} title="Rename ${name}" action="Rename" children=${fields} ...${handlers} />`;
}

function TemplateChoice({ draft }: { draft: Draft }): View {
  function choose(event: Event): void {
    const text = TEMPLATES.find(({ label }) => label === valueOf(event))?.text;
    if (text && (!draft.unsaved || confirm("Replace your text with the template?"))) {
      draft.adopt({ text, encoding: "utf-8" });
    }
  }
  return html`
    <select aria-label="Template" onChange=${choose}>${TEMPLATES.map(({ label }) =>
      html`<option>${label}</option>`
    )}</select>
  `;
}

function Verdict({ checked }: { checked: Checked | undefined }): View {
  return html`
    <section class="card padded stack">
      <h2>Check</h2>
      ${!checked && html`<p class="muted">Not checked yet.</p>`}
      ${checked?.problems.length === 0 &&
        html`<p class="state good"><${Icon} name="succeeded" />No problems</p>`}
      <${Problems} problems=${checked?.problems ?? []} />
      ${checked?.next.length
        ? html`
          <div>
            <h3>Next runs</h3>
            <ul class="plain times muted">${checked.next.map((instant) =>
              html`<li>${scheduledTime(instant)}</li>`
            )}</ul>
          </div>
        `
        : null}
      <p class="muted small">Among the header's keys, <kbd>Ctrl</kbd> <kbd>Space</kbd> lists them all.</p>
    </section>
  `;
}

function Conflict(
  { draft, onOverwrite }: { draft: Draft; onOverwrite(theirs: Source): void },
): View {
  const theirs = draft.conflict;
  if (!theirs) return null;
  const actions = html`
    ${theirs.etag && html`<button onClick=${() => draft.adopt(theirs)}>Discard mine</button>`}
    <button class="danger" onClick=${() => onOverwrite(theirs)}>${theirs.etag
      ? "Overwrite theirs"
      : "Create it again"}</button>
  `;
  return html`
    <${Dialog} wide title="This script was ${theirs.etag
      ? "changed"
      : "deleted"} while you edited it"
      onClose=${draft.dismissConflict} actions=${actions}>
      <p
        class="muted">Nothing was saved, and your text is still in the editor. Saving over the server's version would change this:</p>
      <${Diff} from=${theirs.text} to=${draft.text} />
      <//>
  `;
}
