import { useEffect, useMemo, useState } from "preact/hooks";
import type { ScriptInfo } from "../../server/schemas.ts";
import { attention, itemsOf } from "../lib/attention.ts";
import { counted } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { recall, remember } from "../lib/memory.ts";
import { links, type Route, setQuery, useTitle } from "../lib/router.ts";
import { refreshAllScripts, scripts, scriptsError } from "../lib/scripts.ts";
import { mayRun, session } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { AttentionSummary } from "../parts/attention-list.ts";
import { CommandLine } from "../parts/command-line.ts";
import { Icon } from "../parts/icon.ts";
import { Empty, Pending } from "../parts/notice.ts";
import { Search } from "../parts/search.ts";
import { isFailing, isPaused } from "../parts/state.ts";
import { type Group, type Order, withPlaces } from "./script-groups.ts";
import { ScriptRow } from "./script-row.ts";

/** Rows are added this many at a time, so that a long list never holds up typing. */
const ROWS_PER_STEP = 60;
const FOLDED = "folded";
const ORDER = "order";
const ORDERS: [Order, string, string][] = [
  ["urgency", "Recent first", "What needs attention first, then what ran last"],
  ["name", "By name", "Always in the same places"],
];

const FIRST_SCRIPT = `cat > hello.sh <<'END'
#!/bin/sh
# <webact>
# Category: Examples
#
# Says hello.
# </webact>
echo "Hello!"
END
chmod +x hello.sh`;

const FILTERS: Record<string, (info: ScriptInfo) => boolean> = {
  failing: isFailing,
  missed: ({ script }) => script.missed,
  "in trouble": hasOtherItem,
  running: ({ script }) => script.running > 0,
  paused: isPaused,
};

/** One that has no count of its own. */
function hasOtherItem({ script }: ScriptInfo): boolean {
  return itemsOf(script.name).some(({ kind }) => kind !== "failing" && kind !== "missed");
}

export function OverviewPage({ query }: Route): View {
  useTitle("Scripts");
  const known = useStore(attention);
  const loaded = useStore(scripts);
  // The first list of items would push the rows down, and it decides their order.
  const byName = known.status === "loading" ? undefined : loaded;
  const error = useStore(scriptsError);
  const who = useStore(session);
  const [search, only] = [query.get("q") ?? "", query.get("only") ?? ""];
  const all = useMemo(() => [...byName?.values() ?? []], [byName]);
  const [order, setOrder] = useState<Order>(recall(ORDER) === "name" ? "name" : "urgency");
  const orders = ORDERS.map(([value, label, title]) => {
    function choose(): void {
      remember(ORDER, value);
      setOrder(value);
    }
    return html`<button aria-pressed=${
      order === value
    } title=${title} onClick=${choose}>${label}</button>`;
  });
  // Each search, order or filter is a new list, in which places are given anew.
  const list = useMemo<{ groups: readonly Group[] }>(() => ({ groups: [] }), [
    search,
    only,
    order,
    all.length === 0,
  ]);
  const groups = useMemo(
    () =>
      list.groups = withPlaces(
        list.groups,
        all.filter(matcher(search)).filter(FILTERS[only] ?? Boolean),
        order,
      ),
    [list, all, known],
  );
  const isFiltered = search !== "" || only !== "";

  const create =
    html`<a class="button primary" href=${links.create}><${Icon} name="plus" />New script</a>`;
  const nothing = html`<p>No script ${
    only && `that is ${only} `
  }has a name, category or description like that.</p>`;
  return html`
    <${AttentionSummary} />
    <div class="page-head overview">
      <h1 class="grow">Scripts</h1>
      ${all.length > 1 &&
        html`<div class="segments order" role="group" aria-label="Order" data-repeatable>${orders}</div>`}
      ${all.length > 0 &&
        html`<${Search} label="Search scripts" text=${search} onEnter=${openFirst} />`}
      ${!who?.readOnly && create}
      ${all.length > 0 && html`<${Headline} all=${all} only=${only} />`}
    </div>
    ${!byName && html`<${Pending} error=${error} retry=${refreshAllScripts} />`}
    ${byName?.size === 0 &&
      html`<${NoScripts} directory=${who?.scriptDir} mayCreate=${!who?.readOnly} />`}
    ${all.length > 0 && groups.length === 0 && html`
      <div class="card">
        <${Empty} title="Nothing matches" children=${nothing} />
      </div>
    `}
    <div class="groups">
      <${Groups} key=${search + only} groups=${groups} foldable=${!isFiltered} />
    </div>
    ${who?.git && byName &&
      html`<p class="footnote"><a class="muted" href=${links.deleted}>Deleted scripts</a></p>`}
  `;
}

function Groups({ groups, foldable }: { groups: readonly Group[]; foldable: boolean }): View {
  const [folded, setFolded] = useState((): string[] => JSON.parse(recall(FOLDED) ?? "[]"));
  const [rowLimit, setRowLimit] = useState(ROWS_PER_STEP);
  const rowCount = groups.reduce((sum, { members }) => sum + members.length, 0);
  useEffect(() => {
    if (rowLimit >= rowCount) return;
    const timer = setTimeout(() => setRowLimit(rowLimit + ROWS_PER_STEP), 30);
    return () => clearTimeout(timer);
  }, [rowLimit, rowCount]);

  function toggle(category: string): void {
    const next = folded.includes(category)
      ? folded.filter((other) => other !== category)
      : [...folded, category];
    setFolded(next);
    remember(FOLDED, JSON.stringify(next));
  }

  function row(placed: ScriptInfo): View {
    const { name } = placed.script;
    const current = scripts.value?.get(name);
    const info = current ?? placed;
    const runnable = mayRun(session.value, info.script);
    return html`<${ScriptRow} key=${name} info=${info} gone=${!current} mayRun=${runnable} />`;
  }

  let rowsLeft = rowLimit;
  return groups.map(({ category, isNew, members }, index) => {
    const shown = members.slice(0, Math.max(0, rowsLeft));
    rowsLeft -= members.length;
    const isOpen = !foldable || !folded.includes(category);
    const title = category || (groups.length > 1 ? "Other" : "All scripts");
    const troubled = members.filter(({ script }) => itemsOf(script.name).length > 0).length;
    const count = `${members.length}${isNew ? " new" : ""}`;
    const onClick = (): void => toggle(category);
    return shown.length > 0 && html`
      <section key=${index} class="group">
        <h2>
          <button class="fold" aria-expanded=${isOpen} disabled=${!foldable} onClick=${onClick}>
            <${Icon} name="chevron" />${title}<span class="muted">${count}</span>
            ${!isOpen && troubled > 0 && html`<span class="bad">${troubled} to see to</span>`}
          </button>
        </h2>
        ${isOpen && html`<ul class="card plain">${shown.map(row)}</ul>`}
      </section>
    `;
  });
}

function Headline({ all, only }: { all: ScriptInfo[]; only: string }): View {
  const filters = Object.entries(FILTERS).map(([name, applies]) => {
    const count = all.filter(applies).length;
    const toggle = (): void => setQuery({ only: only === name ? "" : name });
    return (count > 0 || only === name) &&
      html`
        <button key=${name} class="chip ${name.replace(" ", "-")}" aria-pressed=${only === name}
          onClick=${toggle}>${count} ${name}</button>
      `;
  });
  const total = counted(all.length, "script");
  return html`<p class="headline muted" data-repeatable><span>${total}</span>${filters}</p>`;
}

function openFirst(): void {
  document.querySelector<HTMLElement>(".script-name")?.click();
}

/** Only admins are told the directory. */
function NoScripts({ directory, mayCreate }: { directory?: string; mayCreate: boolean }): View {
  const start = mayCreate ? html`<a href=${links.create}>Write one here</a>, or run` : "Run";
  const advice = directory
    ? html`
      <p>${start} this in <code>${directory}</code>. It shows up at once.</p>
      <${CommandLine} label="the commands" text=${FIRST_SCRIPT} />
    `
    : html`<p>There are none that you may see. An admin can add some.</p>`;
  return html`
    <div class="card">
      <${Empty} title="No scripts yet" children=${advice} />
    </div>
  `;
}

function matcher(search: string): (info: ScriptInfo) => boolean {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  return ({ script: { name, title, category, description } }) =>
    words.every((word) =>
      `${name} ${title} ${category.join(" ")} ${description}`.toLowerCase().includes(word)
    );
}
