import { useState } from "preact/hooks";
import { html, valueOf, type View } from "../lib/html.ts";
import { useTitle } from "../lib/router.ts";
import { RunList } from "../parts/run-list.ts";
import { STATES } from "../parts/state.ts";

const RUN_STATES = Object.entries(STATES).filter(([state]) =>
  state !== "idle" && state !== "disabled"
);

export function Activity(): View {
  useTitle("Activity");
  const [state, setState] = useState("");
  return html`
    <div class="page-head">
      <div class="grow">
        <h1>Activity</h1>
        <p class="muted">The runs of all scripts, newest first</p>
      </div>
      <select aria-label="Show only runs in this state" value=${state} onChange=${(event: Event) =>
        setState(valueOf(event))}>
        <option value="">All states</option>
        ${RUN_STATES.map(([value, { label }]) => html`<option value=${value}>${label}</option>`)}
      </select>
    </div>
    <div class="card">
      <${RunList} key=${state} state=${state} pageSize=${50} />
    </div>
  `;
}
