import { html, type View } from "../lib/html.ts";
import { links, type Route, useTitle } from "../lib/router.ts";
import { scripts, titleOf } from "../lib/scripts.ts";
import { session } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { TRIGGERS } from "../lib/triggers.ts";
import { useSettled } from "../lib/use-settled.ts";
import { choiceFilter, chosenPeriod, Filters, filterValue } from "../parts/filters.ts";
import { PageHead } from "../parts/page-head.ts";
import { RunList } from "../parts/run-list.ts";
import { Search } from "../parts/search.ts";
import { STATES } from "../parts/state.ts";
import { Audit } from "./audit.ts";

/** "Failed" means what the overview counts as failing. */
const RUN_STATES = Object.entries(STATES)
  .filter(([state]) => !["missed", "idle", "disabled"].includes(state))
  .flatMap(([state, { label }]) =>
    state === "failed" ? [[state, label], ["exited", "Failed by exit code"]] : [[state, label]]
  );
const API_STATES = new Map([["failed", "failure"], ["exited", "failed"]]);

export function ActivityPage({ argument }: Route): View {
  const isAdmin = useStore(session)?.role === "admin";
  const isAudit = isAdmin && argument === "audit";
  const tabs = isAdmin && html`
    <nav class="tabs" aria-label="Activity">
      <a href=${links.activity} aria-current=${isAudit ? undefined : "page"}>Runs</a>
      <a href=${links.audit} aria-current=${isAudit ? "page" : undefined}>Audit log</a>
    </nav>
  `;
  return html`<${isAudit ? Audit : Runs} tabs=${tabs} />`;
}

function Runs({ tabs }: { tabs: View }): View {
  useTitle("Activity");
  const names = [...useStore(scripts)?.keys() ?? []];
  const filters = {
    q: useSettled(filterValue("q")),
    user: useSettled(filterValue("user")),
    script: filterValue("script"),
    state: API_STATES.get(filterValue("state")) ?? filterValue("state"),
    trigger: filterValue("trigger"),
    ...chosenPeriod(),
  };
  const search = html`
    <${Search} label="Search runs" placeholder="Parameters or output" text=${filterValue("q")}
      resets=${["pages"]} />
  `;
  return html`
    <${PageHead} title="Activity" note="The runs of all scripts, newest first" children=${search} />
    ${tabs}
    <${Filters} names=${["script", "state", "trigger"]}>
      ${choiceFilter("script", "Script", "All scripts", names.map((name) => [name, titleOf(name)]))}
      ${choiceFilter("state", "State", "All states", RUN_STATES)}
      ${choiceFilter("trigger", "Trigger", "Any trigger", Object.entries(TRIGGERS))}
    <//>
    <div class="card">
      <${RunList} filters=${filters} pageSize=${100} />
    </div>
  `;
}
