import type { AuditEntry, AuditPage } from "../../server/routes/audit.ts";
import { apiUrl } from "../lib/api.ts";
import { absoluteTime } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { links, route, useTitle } from "../lib/router.ts";
import { scripts } from "../lib/scripts.ts";
import { useStore } from "../lib/store.ts";
import { useLive, usePolling } from "../lib/use-live.ts";
import { useSettled } from "../lib/use-settled.ts";
import { bindFilter, choiceFilter, chosenPeriod, Filters, filterValue } from "../parts/filters.ts";
import { Icon } from "../parts/icon.ts";
import { Empty, Notice, Pending } from "../parts/notice.ts";
import { PageHead } from "../parts/page-head.ts";
import { pageCursors, Pager } from "../parts/pager.ts";

const ACTIONS: Record<AuditEntry["action"], string> = {
  "run": "Run",
  "cancel": "Cancel",
  "approve": "Approve",
  "reject": "Reject",
  "save": "Save",
  "rename": "Rename",
  "delete": "Delete",
  "changed-on-disk": "Changed on disk",
  "pause": "Pause",
  "resume": "Resume",
  "sign-in": "Sign-in",
  "sign-in-failed": "Failed sign-in",
  "reload": "Reload",
};

/** The Activity page's tab of who did what. */
export function Audit({ tabs }: { tabs: View }): View {
  useTitle("Audit log");
  useStore(route);
  const names = [...useStore(scripts)?.keys() ?? []];
  const filters = {
    user: useSettled(filterValue("user")),
    script: useSettled(filterValue("script")),
    action: filterValue("action"),
    ...chosenPeriod(),
  };
  const query = new URLSearchParams(filters);
  const { data, error, reload } = useLive<AuditPage>(
    `audit?${query}&before=${encodeURIComponent(pageCursors().at(-1) ?? "")}`,
  );
  usePolling(reload);
  const download = html`
    <a class="button" href=${apiUrl(`audit?${query}&format=csv`)} download>
      <${Icon} name="download" />Download CSV
    </a>
  `;
  function entries(): View {
    if (!data) return html`<${Pending} error=${error} retry=${reload} />`;
    const isFiltered = Object.values(filters).some(Boolean);
    const list = data.entries.length === 0
      ? html`<${Empty} title=${isFiltered ? "No entries match" : "No entries"} />`
      : html`<${Table} entries=${data.entries} />`;
    return html`${
      error && html`<${Notice} children=${error} />`
    }${list}<${Pager} next=${data.next} />`;
  }
  // The script is typed and not chosen, since entries outlive it.
  return html`
    <${PageHead} title="Activity" note="Who did what, newest first" children=${download} />
    ${tabs}
    <${Filters} names=${["script", "action"]}>
      <label>Script
        <input list="script-names" autocapitalize="off" placeholder="Any script" ...${bindFilter(
          "script",
        )} />
      </label>
      ${choiceFilter("action", "Action", "All actions", Object.entries(ACTIONS))}
    <//>
    <datalist id="script-names">${names.map((name) => html`<option value=${name} />`)}</datalist>
    <div class="card">${entries()}</div>
  `;
}

function Table({ entries }: { entries: AuditEntry[] }): View {
  const heads = ["When", "Who", "Action", "Script", "Detail"].map((text) => html`<th>${text}</th>`);
  return html`
    <table class="audit">
      <thead>
        <tr>${heads}</tr>
      </thead>
      <tbody>${entries.map(row)}</tbody>
    </table>
  `;
}

function row({ time, user, address, action, script, detail, count }: AuditEntry): View {
  const times = count > 1 && html`
    <span class="muted">× ${count.toLocaleString("en")}</span>
  `;
  const [, id, rest = detail] = /^Run (\d+)\b(.*)/s.exec(detail) ?? [];
  const exists = script !== null && scripts.value?.has(script);
  return html`
    <tr>
      <td class="muted"><time datetime=${time}>${absoluteTime(time)}</time></td>
      <td>${user} ${address && html`<span class="muted small address">${address}</span>`}</td>
      <td class=${action === "sign-in-failed" ? "bad" : ""}>${ACTIONS[action]}${times}</td>
      <td>${exists ? html`<a href=${links.show(script)}>${script}</a>` : script}</td>
      <td>${id && html`<a href=${links.run(id)}>Run ${id}</a>`}${rest}</td>
    </tr>
  `;
}
