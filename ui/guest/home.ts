import { attention } from "../lib/attention.ts";
import { html, type View } from "../lib/html.ts";
import { links, type Route, useTitle } from "../lib/router.ts";
import { refreshAllScripts, scripts, scriptsError, titleOf } from "../lib/scripts.ts";
import { useStore } from "../lib/store.ts";
import { Icon } from "../parts/icon.ts";
import { Markdown } from "../parts/markdown.ts";
import { Pending } from "../parts/notice.ts";
import { Badge } from "../parts/state.ts";
import { Requests } from "./requests.ts";
import { GuestScriptPage } from "./script.ts";
import { plainLook } from "./words.ts";

/** A guest's buttons, or with just one, that one's page. */
export function GuestHome(route: Route): View {
  const byName = useStore(scripts);
  const error = useStore(scriptsError);
  const { status, items } = useStore(attention);
  // Requests would push the buttons down.
  if (!byName || status === "loading") {
    return html`<${Pending} error=${error} retry=${refreshAllScripts} />`;
  }
  const [first, second] = byName.keys();
  const own = first !== undefined && second === undefined
    ? html`<${GuestScriptPage} key=${first} ...${route} argument=${first} />`
    : (first !== undefined || items.length === 0) && html`<${Buttons} />`;
  return html`${items.length > 0 && html`<${Requests} />`}${own}`;
}

function Buttons(): View {
  useTitle("");
  const sorted = [...useStore(scripts)?.values() ?? []].map(({ script }) => script)
    .sort((a, b) => titleOf(a.name).localeCompare(titleOf(b.name)));
  if (sorted.length === 0) {
    return html`
      <div class="card empty">
        <h1>Nothing is here for you at present</h1>
        <p>Buttons that are shared with you, and requests for your approval, show up here.</p>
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
