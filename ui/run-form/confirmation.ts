import type { Script } from "../../server/schemas.ts";
import { html, type View } from "../lib/html.ts";
import { arrivals } from "../lib/router.ts";
import { titleOf } from "../lib/scripts.ts";
import { Store, useStore } from "../lib/store.ts";
import { Dialog } from "../parts/dialog.ts";

interface Question {
  script: Script;
  /** What the run would get, by label. */
  values: [string, string][];
  answer(yes: boolean): void;
}

const question = new Store<Question | undefined>(undefined);
arrivals.listen(() => question.value?.answer(false));

/** Asks the script's Confirm, if it has one. */
export async function mayStart(script: Script, values: Question["values"] = []): Promise<boolean> {
  if (!script.confirm) return true;
  question.value?.answer(false);
  const yes = await new Promise<boolean>((answer) => question.set({ script, values, answer }));
  question.set(undefined);
  return yes;
}

export function Confirmation(): View {
  const asked = useStore(question);
  if (!asked) return null;
  const { script: { name, confirm }, values, answer } = asked;
  const run = html`<button class="danger" onClick=${() => answer(true)}>Run it</button>`;
  const rows = values.map(([label, value]) =>
    html`
      <dt>${label}</dt>
      <dd>${value}</dd>
    `
  );
  const list = rows.length > 0 && html`<dl class="facts chosen">${rows}</dl>`;
  const text = html`<p class="question">${confirm}</p>${list}`;
  return html`
    <${Dialog} title="Run ${titleOf(name)}?" actions=${run} onClose=${() => answer(false)}
      children=${text} />
  `;
}
