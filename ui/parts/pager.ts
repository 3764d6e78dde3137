import { html, type View } from "../lib/html.ts";
import { route, setQuery } from "../lib/router.ts";

/** The `next` of each page before this one, which the address holds. */
export function pageCursors(): string[] {
  return route.value.query.get("pages")?.split(",") ?? [];
}

export function Pager({ next }: { next: string | null }): View {
  const cursors = pageCursors();
  const newer = (): void => setQuery({ pages: cursors.slice(0, -1).join() });
  const older = (): void => setQuery({ pages: [...cursors, next].join() });
  return (next || cursors.length > 0) && html`
    <div class="actions end pager" data-repeatable>
      <button disabled=${cursors.length === 0} onClick=${newer}>Newer</button>
      <button disabled=${!next} onClick=${older}>Older</button>
    </div>
  `;
}
