import { useEffect, useState } from "preact/hooks";
import type { Script } from "../../server/schemas.ts";
import { inPlainWords } from "../guest/words.ts";
import { messageOf } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { arrivals } from "../lib/router.ts";
import { titleOf } from "../lib/scripts.ts";
import { isGuest } from "../lib/session.ts";
import { Store, useStore } from "../lib/store.ts";
import { useLoaded } from "../lib/use-loaded.ts";
import { Printed } from "../output/printed.ts";
import { Dialog } from "../parts/dialog.ts";
import { Notice } from "../parts/notice.ts";
import { Badge, STATES } from "../parts/state.ts";
import { askPreview, type PreviewResult } from "./ask-preview.ts";
import type { Field } from "./field.ts";

interface Question {
  script: Script;
  /** What the run would get, by label. */
  values: [string, string][];
  fields: Field[];
  answer(yes: boolean): void;
}

const question = new Store<Question | undefined>(undefined);
arrivals.listen(() => question.value?.answer(false));

/** Asks the script's Confirm and shows its Preview, if it has either. */
export async function mayStart(
  script: Script,
  values: Question["values"] = [],
  fields: Field[] = [],
): Promise<boolean> {
  if (!script.confirm && !script.preview) return true;
  question.value?.answer(false);
  const yes = await new Promise<boolean>((answer) =>
    question.set({ script, values, fields, answer })
  );
  question.set(undefined);
  return yes;
}

export function Confirmation(): View {
  const asked = useStore(question);
  // Keyed, so that no question shows the preview of the one before.
  return asked && html`<${Asking} key=${asked} ...${asked} />`;
}

function Asking({ script, values, fields, answer }: Question): View {
  const { name, confirm, preview, approve } = script;
  const [stopper] = useState(() => new AbortController());
  useEffect(() => () => stopper.abort(), []);
  const { data: forecast, error } = useLoaded(async () =>
    preview && await askPreview(name, fields, stopper.signal).catch((error: unknown) => {
      throw new Error(isGuest() ? inPlainWords(error) : messageOf(error));
    })
  );
  const [tone, label] = approve ? ["primary", "Ask for approval"] : ["danger", "Run it"];
  // Its place is kept meanwhile, or it would appear under a pointer that is on its way to Cancel.
  const run = !preview || forecast?.succeeded
    ? html`<button class=${tone} onClick=${() => answer(true)}>${label}</button>`
    : !forecast && !error && html`<button class="${tone} vacant" disabled>${label}</button>`;
  const rows = values.map(([label, value]) =>
    html`
      <dt>${label}</dt>
      <dd>${value}</dd>
    `
  );
  const content = [
    confirm && html`<p class="question">${confirm}</p>`,
    rows.length > 0 && html`<dl class="facts chosen">${rows}</dl>`,
    preview &&
    html`<div class="forecast" aria-live="polite">${previewView(forecast, error)}</div>`,
  ];
  return html`
    <${Dialog} title="Run ${titleOf(name)}?" actions=${run} onClose=${() => answer(false)}
      children=${content} />
  `;
}

function previewView(forecast: PreviewResult | undefined, error: string | undefined): View {
  if (error) return html`<${Notice}>There is no preview, so nothing was started. ${error}<//>`;
  if (!forecast) {
    return html`<${Badge} ...${STATES.running} label="Finding out what it would do…" />`;
  }
  const { succeeded, text, isCut } = forecast;
  return [
    !succeeded && html`<${Notice}>The preview failed, so nothing was started.<//>`,
    text.trim()
      ? html`<${Printed} label="What it would do" text=${text} />`
      : succeeded && html`<p class="muted">The preview printed nothing.</p>`,
    isCut && html`<p class="warn small">This is only the start of the preview.</p>`,
  ];
}
