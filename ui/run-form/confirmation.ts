import type { Script } from "../../server/schemas.ts";
import { html, type View } from "../lib/html.ts";
import { arrivals } from "../lib/router.ts";
import { Store, useStore } from "../lib/store.ts";
import { Dialog } from "../parts/dialog.ts";

const question = new Store<{ script: Script; answer(yes: boolean): void } | undefined>(undefined);
arrivals.listen(() => question.value?.answer(false));

/** Asks the script's Confirm, if it has one. */
export async function mayStart(script: Script): Promise<boolean> {
  if (!script.confirm) return true;
  question.value?.answer(false);
  const yes = await new Promise<boolean>((answer) => question.set({ script, answer }));
  question.set(undefined);
  return yes;
}

export function Confirmation(): View {
  const asked = useStore(question);
  if (!asked) return null;
  const { script: { name, title, confirm }, answer } = asked;
  const run = html`<button class="danger" onClick=${() => answer(true)}>Run it</button>`;
  const text = html`<p class="question">${confirm}</p>`;
  return html`
    <${Dialog} title="Run ${title || name}?" actions=${run} onClose=${() => answer(false)}
      children=${text} />
  `;
}
