import type { Deliveries as List } from "../../server/schemas.ts";
import { scriptPath } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { links } from "../lib/router.ts";
import { useLive, usePolling } from "../lib/use-live.ts";
import { CommandLine } from "./command-line.ts";
import { Pending } from "./notice.ts";
import { Time } from "./time.ts";

const OUTCOMES = {
  // Not green, since the run may have gone on to fail.
  run: ["Started", ""],
  repeat: ["Repeat of", "muted"],
  ping: ["Ping", "muted"],
  filter: ["Filtered", "muted"],
  signature: ["Not authenticated", "bad"],
  parameter: ["Bad parameter", "bad"],
  refused: ["Refused", "bad"],
};

/** A script's webhook address, and what came of the last deliveries to it. */
export function Deliveries({ name, address }: { name: string; address: string }): View {
  const { data, error, reload } = useLive<List>(
    `${scriptPath(name)}/deliveries`,
    (run) => run.script === name,
  );
  usePolling(reload);
  const rows = data?.deliveries.map(({ time, sender, event, outcome, run, reason }) => {
    const [label, tone] = OUTCOMES[outcome];
    const origin = [sender, event].filter(Boolean).join(" · ");
    const detail = run
      ? html`<a href=${links.run(run)}>#${run}</a>`
      : html`<p class="muted small">${reason}</p>`;
    return html`
      <li>
        <div class="grow"><strong class=${tone}>${label}</strong> ${detail}</div>
        <span class="muted small">${origin} · <${Time} at=${time} /></span>
      </li>
    `;
  });
  return html`
    <section class="card deliveries">
      <header><h2>Webhook</h2></header>
      <${CommandLine} label="the webhook address" text=${new URL(address, location.href).href} />
      ${!rows && html`<${Pending} error=${error} retry=${reload} />`}
      ${rows?.length === 0
        ? html`<p class="card-note">No deliveries yet.</p>`
        : html`<ul class="plain rows" aria-label="Deliveries" tabindex="0">${rows}</ul>`}
    </section>
  `;
}
