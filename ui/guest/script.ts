import type { Run, RunPage } from "../../server/schemas.ts";
import { html, type View } from "../lib/html.ts";
import { links, type Route, useTitle } from "../lib/router.ts";
import { refreshAllScripts, scripts, scriptsError, titleOf } from "../lib/scripts.ts";
import { useStore } from "../lib/store.ts";
import { useLive, usePolling } from "../lib/use-live.ts";
import { Markdown } from "../parts/markdown.ts";
import { Notice, Pending } from "../parts/notice.ts";
import { Badge, isActive } from "../parts/state.ts";
import { Time } from "../parts/time.ts";
import { RunForm } from "../run-form/run-form.ts";
import { ASK, plainLook } from "./words.ts";

const RECENT = 10;

export function GuestScriptPage({ argument: name, query }: Route): View {
  const byName = useStore(scripts);
  const error = useStore(scriptsError);
  const script = byName?.get(name)?.script;
  const again = query.get("again");
  const earlier = useLive<Run>(again ? `runs/${encodeURIComponent(again)}` : undefined);
  useTitle(script ? titleOf(name) : "");
  if (!byName) return html`<${Pending} error=${error} retry=${refreshAllScripts} />`;
  if (!script) return html`<${Unavailable} />`;

  const form = again && !earlier.data && !earlier.error
    ? html`<${Pending} />`
    : html`<${RunForm} key=${again} script=${script} values=${earlier.data?.params} />`;
  return html`
    ${byName.size > 1 && html`<a class="back" href=${links.list}>All buttons</a>`}
    <div class="stack">
      <h1>${titleOf(name)}</h1>
      ${script.description && html`<${Markdown} text=${script.description} />`}
      ${script.enabled
        ? html`<div class=${script.params.length > 0 ? "card padded" : ""}>${form}</div>`
        : html`<${Notice} tone="warn">This is switched off at present. ${ASK}<//>`}
      <${Recent} name=${name} />
    </div>
  `;
}

export function Unavailable(): View {
  return html`
    <div class="card empty">
      <h1>This is not available</h1>
      <p>It is no longer kept, no longer waits for you, or was not shared with you.</p>
      <a class="button" href=${links.list}>Back to the start</a>
    </div>
  `;
}

/** The way back to a run whose page was closed. */
function Recent({ name }: { name: string }): View {
  const { data, reload } = useLive<RunPage>(
    `runs?limit=${RECENT}&script=${encodeURIComponent(name)}`,
  );
  const runs = data?.runs ?? [];
  usePolling(() => runs.some(({ state }) => isActive(state)) && reload());
  const rows = runs.map((run) => {
    const given = [...Object.values(run.params), ...run.uploads.map(({ filename }) => filename)]
      .filter((value) => !/^(|true|false)$/.test(value)).join(" · ").slice(0, 200);
    return html`
      <li key=${run.id}>
        <a href=${links.run(run.id)}>
          <${Badge} ...${plainLook(run)} />
          <span class="grow muted">${given}</span>
          <${Time} at=${run.createdAt} />
        </a>
      </li>
    `;
  });
  return rows.length > 0 && html`
    <section class="card recent">
      <header>
        <h2>Your recent runs</h2>
      </header>
      <ul class="plain rows">${rows}</ul>
    </section>
  `;
}
