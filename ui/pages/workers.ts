import type { Workers } from "../../server/schemas.ts";
import { attention } from "../lib/attention.ts";
import { html, type View } from "../lib/html.ts";
import { links, useTitle } from "../lib/router.ts";
import { useStore } from "../lib/store.ts";
import { useLive, usePolling } from "../lib/use-live.ts";
import { AttentionList } from "../parts/attention-list.ts";
import { Empty, Notice, Pending } from "../parts/notice.ts";
import { PageHead } from "../parts/page-head.ts";
import { Badge } from "../parts/state.ts";
import { Time } from "../parts/time.ts";

export function WorkersPage(): View {
  useTitle("Workers");
  const { data, error, reload } = useLive<Workers>("workers", (run) => run.worker !== null);
  usePolling(reload);
  const items = useStore(attention).items.filter(({ kind, script }) =>
    kind === "worker" && !script
  );
  const named = new Set(items.map(({ message }) => /^The worker (\S+)/.exec(message)?.[1]));
  const rows = data?.workers.map((worker) => row(worker, !error && !named.has(worker.name)));
  const note = html`The machines that run scripts with a <code>RunOn</code> line`;
  const hint = html`<p>Add one with <code>webact new-worker NAME</code>.</p>`;
  const broker = "The server cannot reach the broker, so no run can start on a worker.";
  return html`
    <${PageHead} title="Workers" note=${note} />
    <div class="stack">
      ${data?.brokerConnected === false && html`<${Notice} children=${broker} />`}
      <${AttentionList} items=${items} here=${links.workers} />
      ${!rows && html`<${Pending} error=${error} retry=${reload} />`}
      ${rows?.length === 0 && html`<${Empty} title="No workers" children=${hint} />`}
      ${Boolean(rows?.length) &&
        html`<ul class="card plain rows" aria-label="Workers">${rows}</ul>`}
    </div>
  `;
}

function row(
  { name, labels, online, running, slots, version, lastSeen, fault }: Workers["workers"][number],
  isWell: boolean,
): View {
  const state = online && !fault
    ? {
      label: slots === 0 ? "Draining" : "Online",
      icon: "succeeded",
      tone: isWell ? "good" : "muted",
    }
    : { label: online ? "Takes no runs" : "Offline", icon: "warning", tone: "bad" };
  const load = online && slots > 0
    ? `${running} of ${slots} slots in use`
    : running > 0 && `${running} running`;
  const seen = lastSeen
    ? html`Last seen <${Time} at=${lastSeen} />`
    : "Not seen since the server started";
  const about = [labels.join(", "), version && `Webact ${version}`].filter(Boolean).join(" · ");
  return html`
    <li key=${name}>
      <div class="grow"><strong>${name}</strong><p class="muted small">${about}</p>
        ${online && fault && html`<p class="bad small">${fault}</p>`}</div>
      <span class="muted small">${load}${load && !online && " · "}${!online && seen}</span>
      <${Badge} ...${state} />
    </li>
  `;
}
