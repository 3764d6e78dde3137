import { useState } from "preact/hooks";
import { html, valueOf, type View } from "../lib/html.ts";
import { type Route, setQuery, useTitle } from "../lib/router.ts";
import { scripts, titleOf } from "../lib/scripts.ts";
import { useStore } from "../lib/store.ts";
import { useSettled } from "../lib/use-settled.ts";
import { Icon } from "../parts/icon.ts";
import { PageHead } from "../parts/page-head.ts";
import { RunList, TRIGGERS } from "../parts/run-list.ts";
import { Search } from "../parts/search.ts";
import { STATES } from "../parts/state.ts";

/** "Failed" means what the overview counts as failing. */
const RUN_STATES = Object.entries(STATES)
  .filter(([state]) => !["missed", "idle", "disabled"].includes(state))
  .flatMap(([state, { label }]) =>
    state === "failed" ? [[state, label], ["exited", "Failed by exit code"]] : [[state, label]]
  );
const API_STATES = new Map([["failed", "failure"], ["exited", "failed"]]);
const FOLDING = ["script", "state", "trigger", "user", "since", "until"];

export function ActivityPage({ query }: Route): View {
  useTitle("Activity");
  const names = [...useStore(scripts)?.keys() ?? []];
  const get = (name: string): string => query.get(name) ?? "";
  const bind = (name: string): object => ({
    value: get(name),
    onInput: (event: Event) => setQuery({ [name]: valueOf(event), pages: "" }),
  });
  const choice = (name: string, label: string, any: string, choices: string[][]): View => {
    const options = [["", any], ...choices].map(([value, text]) =>
      html`<option value=${value} label=${text} />`
    );
    return html`<label>${label}<select ...${bind(name)}>${options}</select></label>`;
  };
  const filters = {
    q: useSettled(get("q")),
    user: useSettled(get("user")),
    script: get("script"),
    state: API_STATES.get(get("state")) ?? get("state"),
    trigger: get("trigger"),
    since: midnightOf(get("since"), 0),
    until: midnightOf(get("until"), 1),
  };
  const [isOpen, setOpen] = useState(false);
  const inUse = FOLDING.filter(get).length;
  const search = html`
    <${Search} label="Search runs" placeholder="Parameters or output" text=${get("q")}
      resets=${["pages"]} />
  `;
  return html`
    <${PageHead} title="Activity" note="The runs of all scripts, newest first" children=${search} />
    <button class="fold filters-switch" aria-expanded=${isOpen} aria-controls="filters"
      data-repeatable
      onClick=${() => setOpen(!isOpen)}>
      <${Icon} name="chevron" />Filters${inUse > 0 && ` (${inUse} in use)`}
    </button>
    <div id="filters" class="filters">
      ${choice("script", "Script", "All scripts", names.map((name) => [name, titleOf(name)]))}
      ${choice("state", "State", "All states", RUN_STATES)}
      ${choice("trigger", "Trigger", "Any trigger", Object.entries(TRIGGERS))}
      <label>User<input autocapitalize="off" placeholder="Anyone" ...${bind("user")} /></label>
      <label>Since<input type="date" ...${bind("since")} /></label>
      <label>Until<input type="date" ...${bind("until")} /></label>
    </div>
    <div class="card">
      <${RunList} filters=${filters} pageSize=${100} />
    </div>
  `;
}

/** Dates are the browser's, as all times on the page are. */
function midnightOf(date: string, daysLater: number): string {
  const time = new Date(`${date}T00:00`);
  time.setDate(time.getDate() + daysLater);
  return Number.isNaN(time.getTime()) ? "" : time.toISOString();
}
