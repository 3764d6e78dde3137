import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import type { ScriptInfo } from "../../server/schemas.ts";
import { counted } from "../lib/format.ts";
import { html, valueOf, type View } from "../lib/html.ts";
import { links, useTitle } from "../lib/router.ts";
import { refreshAllScripts, scripts, scriptsError } from "../lib/scripts.ts";
import { mayOperate, session } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { CommandLine } from "../parts/command-line.ts";
import { Icon } from "../parts/icon.ts";
import { Empty, Pending } from "../parts/notice.ts";
import { isFailing } from "../parts/state.ts";
import { ScriptRow } from "./script-row.ts";

/** Rows are added this many at a time, so that a long list never holds up typing. */
const ROWS_PER_STEP = 60;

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

export function Overview(): View {
  useTitle("Scripts");
  const byName = useStore(scripts);
  const error = useStore(scriptsError);
  const who = useStore(session);
  const [search, setSearch] = useState("");
  const [rowLimit, setRowLimit] = useState(ROWS_PER_STEP);
  const all = useMemo(() => [...byName?.values() ?? []].sort(byUrgency), [byName]);
  const groups = useMemo(() => groupByCategory(all.filter(matcher(search))), [all, search]);
  const rowCount = groups.reduce((sum, [, members]) => sum + members.length, 0);
  useEffect(() => {
    if (rowLimit >= rowCount) return;
    const timer = setTimeout(() => setRowLimit(rowLimit + ROWS_PER_STEP), 30);
    return () => clearTimeout(timer);
  }, [rowLimit, rowCount]);

  function onSearch(text: string): void {
    setSearch(text);
    setRowLimit(ROWS_PER_STEP);
  }

  let rowsLeft = rowLimit;
  return html`
    <div class="page-head">
      <div class="grow">
        <h1>Scripts</h1>
        ${all.length > 0 && html`<p class="muted">${headline(all)}</p>`}
      </div>
      ${all.length > 0 && html`<${Search} text=${search} onSearch=${onSearch} />`}
      ${!who?.readOnly &&
        html`<a class="button primary" href=${links.create}><${Icon} name="plus" />New script</a>`}
    </div>
    ${!byName && html`<${Pending} error=${error} retry=${refreshAllScripts} />`}
    ${byName?.size === 0 &&
      html`<${NoScripts} isAdmin=${who?.role === "admin"} mayCreate=${!who?.readOnly} />`}
    ${all.length > 0 && rowCount === 0 && html`
      <div class="card">
        <${Empty} title="Nothing matches">
          <p>No name, category or description holds “${search}”.</p>
          <//>
          </div>
    `}
    ${groups.map(([category, members]) => {
      const shown = members.slice(0, Math.max(0, rowsLeft));
      const title = category || (groups.length > 1 ? "Other" : "All scripts");
      rowsLeft -= members.length;
      return shown.length > 0 && html`
        <section key=${category} class="group">
          <h2>${title} <span class="muted">${members.length}</span></h2>
          <ul class="card plain">
            ${shown.map((info) =>
              html`<${ScriptRow} key=${info.script.name} info=${info} mayRun=${
                mayOperate(who) || info.script.public
              } />`
            )}
          </ul>
        </section>
      `;
    })}
  `;
}

function Search({ text, onSearch }: { text: string; onSearch(text: string): void }): View {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => {
    const focusOnSlash = (event: KeyboardEvent): void => {
      if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
      event.preventDefault();
      input.current?.focus();
    };
    addEventListener("keydown", focusOnSlash);
    return () => removeEventListener("keydown", focusOnSlash);
  }, []);
  const openFirstOnEnter = ({ key }: KeyboardEvent): void => {
    if (key === "Enter") document.querySelector<HTMLElement>(".script-name")?.click();
  };
  return html`
    <div class="search" role="search">
      <${Icon} name="search" />
      <input ref=${input} type="search" aria-label="Search scripts" aria-keyshortcuts="/" placeholder="Search"
        value=${text} onInput=${(event: Event) =>
          onSearch(valueOf(event))} onKeyDown=${openFirstOnEnter} />
      ${text === "" && html`<kbd aria-hidden="true">/</kbd>`}
    </div>
  `;
}

function NoScripts({ isAdmin, mayCreate }: { isAdmin: boolean; mayCreate: boolean }): View {
  return html`
    <div class="card">
      <${Empty} title="No scripts yet">
        ${isAdmin
          ? html`
            <p>
              ${mayCreate ? html`<a href=${links.create}>Write one here</a>, or run` : "Run"}${" "}
              this in the script directory. It shows up at once.
            </p>
            <${CommandLine} label="the commands" text=${FIRST_SCRIPT} />
          `
          : html`<p>There are none that you may see. An admin can add some.</p>`}
      <//>
    </div>
  `;
}

function headline(all: ScriptInfo[]): string {
  const failing = all.filter(isFailing).length;
  const running = all.filter(({ script }) => script.running > 0).length;
  return [
    counted(all.length, "script"),
    failing && `${failing} failing`,
    running && `${running} running`,
  ]
    .filter(Boolean).join(" · ");
}

function matcher(search: string): (info: ScriptInfo) => boolean {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  return ({ script: { name, category, description } }) =>
    words.every((word) =>
      `${name} ${category.join(" ")} ${description}`.toLowerCase().includes(word)
    );
}

function byUrgency(a: ScriptInfo, b: ScriptInfo): number {
  const lastRun = ({ output }: ScriptInfo): number => output ? Date.parse(output.date) : 0;
  return Number(isFailing(b)) - Number(isFailing(a)) || lastRun(b) - lastRun(a) ||
    b.script.lastModified - a.script.lastModified;
}

/** Groups with a failure come first, then by name; scripts without a category come last. */
function groupByCategory(sorted: ScriptInfo[]): [string, ScriptInfo[]][] {
  const groups = new Map<string, ScriptInfo[]>();
  for (const info of sorted) {
    for (const category of info.script.category.length > 0 ? info.script.category : [""]) {
      groups.set(category, groups.get(category) ?? []).get(category)?.push(info);
    }
  }
  return [...groups].sort(([nameA, a], [nameB, b]) =>
    Number(b.some(isFailing)) - Number(a.some(isFailing)) || Number(!nameA) - Number(!nameB) ||
    nameA.localeCompare(nameB)
  );
}
