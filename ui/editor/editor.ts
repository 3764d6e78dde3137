import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Checked } from "../../server/schemas.ts";
import { attention, isKnownWell } from "../lib/attention.ts";
import { scheduledTime } from "../lib/format.ts";
import { html, valueOf, type View } from "../lib/html.ts";
import { links, navigate } from "../lib/router.ts";
import { scripts } from "../lib/scripts.ts";
import { session } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { Dialog } from "../parts/dialog.ts";
import { Icon } from "../parts/icon.ts";
import { Notice, Problems } from "../parts/notice.ts";
import { announceError } from "../parts/toast.ts";
import { mayStart } from "../run-form/confirmation.ts";
import { FormPreview } from "../run-form/preview.ts";
import { startRun } from "../run-form/submit.ts";
import { CodeArea } from "./code-area.ts";
import { Diff } from "./diff.ts";
import { FileActions } from "./file-actions.ts";
import { RevisionList } from "./revisions.ts";
import type { Source } from "./source.ts";
import { TEMPLATES } from "./templates.ts";
import { useCheck } from "./use-check.ts";
import { type Draft, useDraft } from "./use-draft.ts";

/** Without `existing`, it makes a new script. */
export function Editor({ existing, source }: { existing?: string; source: Source }): View {
  const draft = useDraft(source, existing);
  const checked = useCheck(draft.text, existing);
  const { name, setName } = draft;
  const [message, setMessage] = useState("");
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

  const onName = (event: Event): void => setName(valueOf(event));
  const onMessage = (event: Event): void => setMessage(valueOf(event));
  const restore = (text: string, message: string): unknown => draft.save(name, message, { text });
  const back = existing ? links.show(existing) : links.list;
  const title = existing ? `${editable ? "Edit " : ""}${existing}` : "New script";
  const status = editable ? draft.unsaved && "Unsaved changes" : "Read-only";
  return html`
    <a class="back" href=${back}>${existing ?? "Scripts"}</a>
    <div class="page-head">
      <div class="grow title">
        <h1>${title}</h1>
        ${status && html`<span class="state pill quiet">${status}</span>`}
      </div>
      ${existing && !readOnly && html`<${FileActions} name=${existing} draft=${draft} />`}
    </div>
    <div class="columns">
      <div class="stack">
        ${editable && html`
          <form ref=${form} class="actions" onSubmit=${onSubmit}>
            ${!existing && html`
              <input class="grow" name="name" aria-label="File name" placeholder="File name, such as backup.sh"
                required
                autocomplete="off" autocapitalize="off" value=${name} onInput=${onName} />
              <${TemplateChoice} draft=${draft} />
            `}
            ${git && html`
              <input class="grow" aria-label="Commit message" placeholder="Commit message (optional)"
                maxlength="500"
                value=${message} onInput=${onMessage} />
            `}
            <button class="primary" aria-keyshortcuts="Control+S" title="Ctrl+S">Save</button>
            <button type="button" onClick=${saveAndRun}><${Icon} name="play" />Save and run</button>
          </form>
        `}
        ${draft.restored && html`
          <${Notice} tone=${draft.restored === "stale" ? "warn" : "quiet"}>
            Your unsaved text is back. ${draft.restored === "stale" &&
              "The file has changed since; Save shows how. "}
            <button class="link" onClick=${() => draft.adopt(source)}>Discard it</button>
          <//>
        `}
        ${draft.error && html`<${Notice}>${draft.error}<//>`}
        ${editable && encoding !== "utf-8" &&
          html`<${Notice} tone="quiet">This file reads as ${encoding}. Saving turns it into UTF-8.<//>`}
        ${encoding === "binary"
          ? html`<${Notice} tone="quiet">This is a binary file, which cannot be edited here.<//>`
          : html`<${CodeArea} text=${draft.text} readOnly=${!editable} checked=${checked} onChange=${draft.setText} />`}
      </div>
      <div class="stack">
        ${encoding !== "binary" && html`<${Verdict} name=${existing} checked=${checked} />`}
        <${Form} params=${checked?.params ?? []} />
        ${existing && git && html`
          <${RevisionList} key=${etag} name=${existing} text=${draft.text} unsaved=${draft.unsaved}
            onRestore=${editable ? restore : undefined} />
        `}
      </div>
    </div>
    <${Conflict} draft=${draft} onOverwrite=${save} />
  `;
}

function TemplateChoice({ draft }: { draft: Draft }): View {
  function choose(event: Event): void {
    const text = TEMPLATES[valueOf(event)];
    if (text && (!draft.unsaved || confirm("Replace your text with the template?"))) {
      draft.adopt({ text, encoding: "utf-8" });
    }
  }
  const options = Object.keys(TEMPLATES).map((label) => html`<option>${label}</option>`);
  return html`<select aria-label="Template" onChange=${choose}>${options}</select>`;
}

function Verdict({ name, checked }: { name?: string; checked: Checked | undefined }): View {
  useStore(attention);
  const tone = !name || isKnownWell(name) ? "good" : "muted";
  const times = checked?.next.map((instant) => html`<li>${scheduledTime(instant)}</li>`) ?? [];
  return html`
    <section class="card padded stack">
      <h2>Check</h2>
      ${!checked && html`<p class="muted">Not checked yet.</p>`}
      ${checked?.problems.length === 0 &&
        html`<p class="state ${tone}"><${Icon} name="succeeded" />No problems</p>`}
      <${Problems} problems=${checked?.problems ?? []} />
      ${times.length > 0 && html`
        <div>
          <h3>Next runs</h3>
          <ul class="plain times muted">${times}</ul>
        </div>
      `}
    </section>
  `;
}

function Form({ params }: Pick<Checked, "params">): View {
  const variables = params.flatMap(({ name, variable }) =>
    name ? html`<li><code>$${variable}</code></li>` : []
  );
  return params.length > 0 && html`
    <section class="card padded stack" aria-label="Form preview">
      <h2>Form preview</h2>
      <${FormPreview} params=${params} />
      <div class="muted small">The script gets:<ul class="plain">${variables}</ul></div>
    </section>
  `;
}

function Conflict(
  { draft, onOverwrite }: { draft: Draft; onOverwrite(theirs: Source): void },
): View {
  const theirs = draft.conflict;
  if (!theirs) return null;
  const [happened, overwrite] = theirs.etag
    ? ["changed", "Overwrite theirs"]
    : ["deleted", "Create it again"];
  const actions = html`
    ${theirs.etag && html`<button onClick=${() => draft.adopt(theirs)}>Discard mine</button>`}
    <button class="danger" onClick=${() => onOverwrite(theirs)}>${overwrite}</button>
  `;
  const note = "Nothing was saved, and your text is still in the editor. " +
    "Saving over the server's version would change this:";
  const change = html`
    <p class="muted">${note}</p>
    <${Diff} from=${theirs.text} to=${draft.text} />
  `;
  return html`
    <${Dialog} wide title="This script was ${happened} while you edited it"
      onClose=${draft.dismissConflict} actions=${actions} children=${change} />
  `;
}
