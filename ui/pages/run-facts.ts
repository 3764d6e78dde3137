import type { Run } from "../../server/schemas.ts";
import { absoluteTime, counted, duration } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { links } from "../lib/router.ts";
import { titleOf } from "../lib/scripts.ts";
import { givenTo } from "../parts/given.ts";
import { startedBy } from "../parts/run-list.ts";
import { Badge } from "../parts/state.ts";
import { RunningTime, useRunningTime } from "../parts/time.ts";

const NOTIFICATIONS = {
  sent: { label: "Sent", icon: "succeeded", tone: "quiet" },
  sending: { label: "Sending", icon: "queued", tone: "busy" },
  waiting: { label: "Will be tried again", icon: "clock", tone: "warn" },
  failed: { label: "Not delivered", icon: "failed", tone: "bad" },
};

export function RunFacts(
  { run, usualTime }: { run: Run; usualTime: number | null | undefined },
): View {
  const figure = ([term, value]: View[]): View =>
    html`
      <div>
        <dt>${term}</dt>
        <dd>${value}</dd>
      </div>
    `;
  const figures = [
    [run.startedAt ? "Started" : "Submitted", absoluteTime(run.startedAt ?? run.createdAt)],
    ["Started by", origin(run)],
    ["Duration", html`<${RunningTime} run=${run} />`],
    run.state === "running" && usualTime
      ? [`Usually ${duration(usualTime)}`, html`<${Progress} run=${run} usualTime=${usualTime} />`]
      : ["Exit code", `${run.returnCode ?? "–"}${run.signal ? ` (${run.signal})` : ""}`],
  ];
  if (run.worker) figures.push(["Worker", html`<a href=${links.workers}>${run.worker}</a>`]);
  if (run.partOf) {
    figures.push(["Part of", html`<a href=${links.run(run.partOf)}>Run #${run.partOf}</a>`]);
  }
  if (run.scriptChanged && run.sha256) {
    figures.push([
      "Script's SHA-256",
      html`<code title=${run.sha256}>${run.sha256.slice(0, 12)}</code>`,
    ]);
  }
  const given = givenTo(run, 2000).map(figure);
  return html`
    <div class="card">
      <dl class="figures">${figures.map(figure)}</dl>
      ${given.length > 0 &&
        html`<dl class="figures given-values" aria-label="Parameters" tabindex="0">${given}</dl>`}
    </div>
  `;
}

function origin(run: Run): View {
  if (!run.after || run.attempt > 1) return startedBy(run);
  const name = run.afterScript ? `${titleOf(run.afterScript)} ` : "";
  return html`The end of <a href=${links.run(run.after)}>${name}#${run.after}</a>`;
}

function Progress({ run, usualTime }: { run: Run; usualTime: number }): View {
  const share = (useRunningTime(run) ?? 0) / usualTime;
  return share > 1.5 && share * usualTime > usualTime + 2000
    ? html`<span class="warn">Longer than usual</span>`
    : html`<progress aria-label="Time against the usual" value=${Math.min(1, share)}></progress>`;
}

export function Notifications({ notifications }: Run): View {
  const rows = notifications.map(({ to, state, attempts, error }) => {
    const pending = attempts > 0 ? "waiting" : "sending";
    const look = NOTIFICATIONS[state === "pending" ? pending : state];
    const outcome = html`<${Badge} pill=${state !== "sent"} ...${look} />`;
    const cause = error &&
      html`<span class="muted"> · ${counted(attempts, "attempt")} · ${error}</span>`;
    return html`
      <dt>${to}</dt>
      <dd>${outcome}${cause}</dd>
    `;
  });
  return html`
    <section class="card padded stack">
      <h2>Notifications</h2>
      <dl class="facts">${rows}</dl>
    </section>
  `;
}
