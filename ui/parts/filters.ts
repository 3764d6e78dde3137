import { useState } from "preact/hooks";
import { html, valueOf, type View } from "../lib/html.ts";
import { route, setQuery } from "../lib/router.ts";
import { Icon } from "./icon.ts";

/** A filter's value lives in the page's address. */
export function filterValue(name: string): string {
  return route.value.query.get(name) ?? "";
}

export function bindFilter(name: string): object {
  return {
    value: filterValue(name),
    onInput: (event: Event) => setQuery({ [name]: valueOf(event), pages: "" }),
  };
}

export function choiceFilter(name: string, label: string, any: string, choices: string[][]): View {
  const options = [["", any], ...choices].map(([value, text]) =>
    html`<option value=${value} label=${text} />`
  );
  return html`<label>${label}<select ...${bindFilter(name)}>${options}</select></label>`;
}

/** `children`, whose names are `names`, and then the user and the period. A phone folds them away. */
export function Filters({ names, children }: { names: string[]; children: View }): View {
  const [isOpen, setOpen] = useState(false);
  const inUse = [...names, "user", "since", "until"].filter(filterValue).length;
  return html`
    <button class="fold filters-switch" aria-expanded=${isOpen} aria-controls="filters"
      data-repeatable
      onClick=${() => setOpen(!isOpen)}>
      <${Icon} name="chevron" />Filters${inUse > 0 && ` (${inUse} in use)`}
    </button>
    <div id="filters" class="filters">
      ${children}
      <label>User<input autocapitalize="off" placeholder="Anyone" ...${bindFilter(
        "user",
      )} /></label>
      <label>Since<input type="date" ...${bindFilter("since")} /></label>
      <label>Until<input type="date" ...${bindFilter("until")} /></label>
    </div>
  `;
}

export function chosenPeriod(): { since: string; until: string } {
  return { since: midnightOf(filterValue("since"), 0), until: midnightOf(filterValue("until"), 1) };
}

/** Dates are the browser's, as all times on the page are. */
function midnightOf(date: string, daysLater: number): string {
  const time = new Date(`${date}T00:00`);
  time.setDate(time.getDate() + daysLater);
  return Number.isNaN(time.getTime()) ? "" : time.toISOString();
}
