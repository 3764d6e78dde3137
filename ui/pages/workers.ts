import type { Workers } from "../../server/schemas.ts";
import { html, type View } from "../lib/html.ts";
import { useTitle } from "../lib/router.ts";
import { useLive, usePolling } from "../lib/use-live.ts";
import { Icon } from "../parts/icon.ts";
import { Empty, Notice, Pending } from "../parts/notice.ts";
import { Time } from "../parts/time.ts";

export function WorkersPage(): View {
  useTitle("Workers");
  const { data, error, reload } = useLive<Workers>("workers", (run) => run.worker !== null);
  usePolling(reload);
  const hint = html`<p>Add one with <code>webact new-worker NAME</code>.</p>`;
  const broker = "The server cannot reach the broker, so no run can start on a worker.";
  return html`
    <div class="page-head">
      <div class="grow">
        <h1>Workers</h1>
        <p class="muted">The machines that run scripts with a <code>RunOn</code> line</p>
      </div>
    </div>
    <div class="stack">
      ${data?.brokerConnected === false && html`<${Notice} tone="bad" children=${broker} />`}
      ${!data
        ? html`<${Pending} error=${error} retry=${reload} />`
        : data.workers.length === 0
        ? html`<${Empty} title="No workers" children=${hint} />`
        : html`<ul class="card plain rows" aria-label="Workers">${data.workers.map(row)}</ul>`}
    </div>
  `;
}

function row(
  { name, labels, online, running, slots, version, lastSeen }: Workers["workers"][number],
): View {
  const state = !online ? "Offline" : slots === 0 ? "Draining" : "Online";
  const load = online && slots > 0
    ? `${running} of ${slots} slots in use`
    : running > 0 && `${running} running`;
  const seen = lastSeen
    ? html`Last seen <${Time} at=${lastSeen} />`
    : "Not seen since the server started";
  const about = [labels.join(", "), version && `Webact ${version}`].filter(Boolean).join(" · ");
  return html`
    <li key=${name}>
      <div class="grow"><strong>${name}</strong><p class="muted small">${about}</p></div>
      <span class="muted small">${load}${load && !online && " · "}${!online && seen}</span>
      <span class="state ${online ? "good" : "bad"}"><${Icon} name=${online
        ? "succeeded"
        : "warning"} />${state}</span>
    </li>
  `;
}
