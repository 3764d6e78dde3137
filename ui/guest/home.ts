import { html, type View } from "../lib/html.ts";
import { links, type Route, useTitle } from "../lib/router.ts";
import { refreshAllScripts, scripts, scriptsError, titleOf } from "../lib/scripts.ts";
import { useStore } from "../lib/store.ts";
import { Icon } from "../parts/icon.ts";
import { Markdown } from "../parts/markdown.ts";
import { Pending } from "../parts/notice.ts";
import { Badge } from "../parts/state.ts";
import { GuestScriptPage } from "./script.ts";
import { ASK, plainLook } from "./words.ts";

/** A guest's buttons, or with just one, that one's page. */
export function GuestHome(route: Route): View {
  const byName = useStore(scripts);
  const error = useStore(scriptsError);
  if (!byName) return html`<${Pending} error=${error} retry=${refreshAllScripts} />`;
  const [first, second] = byName.keys();
  if (first === undefined || second !== undefined) return html`<${Buttons} />`;
  return html`<${GuestScriptPage} key=${first} ...${route} argument=${first} />`;
}

function Buttons(): View {
  useTitle("");
  const sorted = [...useStore(scripts)?.values() ?? []].map(({ script }) => script)
    .sort((a, b) => titleOf(a.name).localeCompare(titleOf(b.name)));
  if (sorted.length === 0) {
    return html`
      <div class="card empty">
        <h1>Nothing has been shared with you yet</h1>
        <p>${ASK}</p>
      </div>
    `;
  }
  const items = sorted.map(({ name, description, enabled, running, queued }) => {
    const [opening] = description.split(/\n\s*\n/);
    const state = running + queued > 0 &&
      html`<${Badge} ...${plainLook({ state: running > 0 ? "running" : "queued" })} />`;
    return html`
      <li class="card" key=${name}>
        <div class="grow">
          <h2><a href=${links.show(name)}>${titleOf(name)}</a></h2>
          ${opening && html`<${Markdown} text=${opening} />`}
          ${state || (!enabled && html`<p class="warn">Switched off at present</p>`)}
        </div>
        <${Icon} name="chevron" />
      </li>
    `;
  });
  return html`
    <div class="stack">
      <h1>What would you like to do?</h1>
      <ul class="plain stack buttons">${items}</ul>
    </div>
  `;
}
