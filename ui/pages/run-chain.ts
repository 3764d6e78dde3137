import type { Run, Step } from "../../server/schemas.ts";
import { attention } from "../lib/attention.ts";
import { html, type View } from "../lib/html.ts";
import { links } from "../lib/router.ts";
import { scripts, titleOf } from "../lib/scripts.ts";
import { useStore } from "../lib/store.ts";
import { Badge, isActive, isFailure, lookOfRun } from "../parts/state.ts";

/** The run among its attempts, what it followed and what followed it. Nothing if it stands alone. */
export function RunChain({ run: { id, chain = [] } }: { run: Run }): View {
  useStore(attention);
  const rows = chain.flatMap((step, index) => {
    const next = chain[index + 1];
    const isRetried = next?.depth === step.depth && next.script === step.script &&
      next.attempt === step.attempt + 1;
    const attempt = (isRetried || step.attempt > 1) && ` · attempt ${step.attempt}`;
    const isThis = step.id === id;
    const name = html`${titleOf(step.script)} <span class="muted">#${step.id}${attempt}</span>`;
    const row = html`
      <li key=${step.id} ...${indented(step.depth)} aria-current=${isThis}>
        ${isThis
          ? html`<strong class="grow">${name}</strong>`
          : html`<a class="grow" href=${links.run(step.id)}>${name}</a>`}
        <${Badge} ...${lookOfRun(step)} title=${step.reason} />
      </li>
    `;
    return [row, ...isRetried ? [] : leftOut(step, chain)];
  });
  const isChain = rows.length > chain.length || chain.some(({ depth }) => depth > 0);
  const title = isChain ? "Chain" : "Attempts";
  return rows.length > 1 && html`
    <section class="card" aria-label=${title}>
      <header>
        <h2>${title}</h2>
      </header>
      <ol class="plain steps">${rows}</ol>
    </section>
  `;
}

function indented(depth: number): object {
  return { class: depth > 0 ? "follows" : "", style: { "--depth": Math.min(depth, 6) } };
}

/** The scripts that wait for the success of a step that failed, by their headers of today. */
function leftOut(step: Step, chain: Step[]): View[] {
  // A join may yet follow a run that is still going.
  if (!isFailure(step.state) || chain.some(({ state }) => isActive(state))) return [];
  return [...scripts.value?.values() ?? []].filter(({ script: { name, after, enabled } }) =>
    enabled && after.includes(step.script) && !chain.some(({ script }) => script === name)
  ).map(({ script: { name } }) =>
    html`
      <li key="${step.id} ${name}" ...${indented(step.depth + 1)}>
        <a class="grow" href=${links.show(name)}>${titleOf(name)}</a>
        <${Badge} icon="skipped" tone="quiet" label="Did not run" />
      </li>
    `
  );
}
