import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { AttentionItem } from "../../server/routes/attention.ts";
import { attention, isRequest } from "../lib/attention.ts";
import { type Cause, causesOf, lineOf } from "../lib/causes.ts";
import { html, type View } from "../lib/html.ts";
import { links } from "../lib/router.ts";
import { scripts, titleOf } from "../lib/scripts.ts";
import { session } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { useSteadyHeight } from "../lib/use-steady-height.ts";
import { Badge, KINDS } from "./state.ts";
import { Time } from "./time.ts";

const FIRST_CAUSES = 5;
const FIRST_NAMES = 3;
const STEP = 50;

const WITHOUT_ITEMS = {
  loading: { tone: "quiet", icon: "running", label: "Looking for what needs attention…" },
  current: { tone: "good", icon: "succeeded", label: "Nothing needs attention" },
  stale: { tone: "warn", icon: "warning", label: "Cannot tell what needs attention" },
};

/** What the front page opens with. */
export function AttentionSummary(): View {
  const { status, items } = useStore(attention);
  const box = useSteadyHeight(".groups");
  const line = html`
    <p class="verdict">
      <${Badge} ...${WITHOUT_ITEMS[status]} />
    </p>
  `;
  const old = html`<p class="warn small">The server gives no list now. This was its last.</p>`;
  return html`
    <section ref=${box} class="summary" aria-label="What needs attention">
      <div role="status">${items.length === 0 ? line : status === "stale" && old}</div>
      <${AttentionList} items=${items} />
    </section>
  `;
}

/** Nothing without items. An item is no link to the page that it is on, which is `here`. */
export function AttentionList({ items, here }: { items: AttentionItem[]; here?: string }): View {
  useStore(scripts);
  const causes = useMemo(() => causesOf(items), [items]);
  const { parent, limit, showMore } = useMore(FIRST_CAUSES);
  const rows = causes.slice(0, limit).map((cause) =>
    html`<${Row} key=${cause.key} cause=${cause} here=${here} />`
  );
  const left = causes.slice(limit).reduce((sum, { items }) => sum + items.length, 0);
  const tone = items.every(isRequest) ? "only-requests" : "";
  return rows.length > 0 && html`
    <ul ref=${parent} class="card plain attention ${tone}" aria-label="Needs attention">
      ${rows}${left > 0 && html`
        <li>
          <${More} count=${left} onClick=${showMore} />
        </li>
      `}
    </ul>
  `;
}

function Row({ cause: { first, message, items }, here }: { cause: Cause; here?: string }): View {
  const { parent, limit, showMore } = useMore(FIRST_NAMES);
  const linked = (item: AttentionItem, content: View): View => {
    const href = placeOf(item);
    return href && href !== here ? html`<a href=${href}>${content}</a>` : content;
  };
  const nameOf = ({ script, run }: AttentionItem): View => {
    const name = here ? run && `#${run}` : script && titleOf(script);
    return name && html`<strong>${name}</strong>`;
  };
  const names = items.slice(0, limit).map((item, index) =>
    html`<span>${index > 0 && ", "}${linked(item, nameOf(item))}</span>`
  );
  const more = items.length > limit &&
    html`<${More} count=${items.length - limit} onClick=${showMore} />`;
  const content = items.length > 1 && nameOf(first)
    ? html`${names} ${more} <span class="what">${message}</span>`
    : linked(first, html`${nameOf(first)} <span class="what">${message}</span>`);
  const since = items.reduce((oldest, { since }) => since < oldest ? since : oldest, first.since);
  return html`
    <li>
      <${Badge} ...${KINDS[first.kind]} />
      <p ref=${parent}>${content}</p>
      <span class="muted small"><${Time} at=${since} /></span>
    </li>
  `;
}

function More({ count, onClick }: { count: number; onClick(): void }): View {
  const label = `and ${count.toLocaleString("en")} more`;
  return html`<button class="link" onClick=${onClick}>${label}</button>`;
}

/** How many children of `parent` to show. The keyboard goes on from the first that is added. */
function useMore(first: number): { parent: unknown; limit: number; showMore(): void } {
  const [limit, setLimit] = useState(first);
  const parent = useRef<HTMLElement>(null);
  useLayoutEffect(() => {
    if (limit > first) parent.current?.children[limit - STEP]?.querySelector("a")?.focus();
  }, [limit]);
  return { parent, limit, showMore: () => setLimit(limit + STEP) };
}

/** Where it is mended. The server's own faults are not mended in the dashboard. */
function placeOf(item: AttentionItem): string | undefined {
  const { kind, script, run } = item;
  const isAdmin = session.value?.role === "admin";
  if (kind === "worker") return links.workers;
  if (script === null) return kind === "undelivered" && isAdmin ? links.channels : undefined;
  const line = lineOf(item);
  if (line && isAdmin) return `${links.edit(script)}?line=${line}`;
  return run && kind !== "missed" ? links.run(run) : links.show(script);
}
