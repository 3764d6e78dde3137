import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Run } from "../../server/schemas.ts";
import { messageOf, postJson } from "../lib/api.ts";
import { html, valueOf, type View } from "../lib/html.ts";
import { links, useTitle } from "../lib/router.ts";
import { titleOf } from "../lib/scripts.ts";
import { session } from "../lib/session.ts";
import { TRIGGERS } from "../lib/triggers.ts";
import { givenTo } from "../parts/given.ts";
import { Icon } from "../parts/icon.ts";
import { Notice } from "../parts/notice.ts";
import { Time } from "../parts/time.ts";
import { usePreview } from "./preview.ts";

const ENDINGS = {
  approved: ["good", "succeeded", "Approved", "It will now run."],
  rejected: ["quiet", "stopped", "Rejected", "It will not run."],
  gone: [
    "quiet",
    "skipped",
    "It no longer waits",
    "Someone has decided, or the request has ended.",
  ],
} as const;

/** Whoever asked gets the run's own page, even if they are an approver. */
export function isToDecide({ approval, user }: Run): boolean {
  return approval?.mayApprove || (approval?.mayReject === true && user !== session.value?.user);
}

export function titleOfRun({ script, approval }: Run): string {
  return approval?.title || titleOf(script);
}

export function askerOf({ approval, trigger }: Run): string {
  const requester = approval?.requester;
  if (trigger === "http") return requester ?? "Someone who is not signed in";
  if (trigger === "mcp") return requester ? `${requester}, an assistant` : "An assistant";
  return requester ? `${TRIGGERS[trigger]}, begun by ${requester}` : TRIGGERS[trigger];
}

/** The approver's page. With the decision they may lose sight of the run, which is then `isGone`. */
export function DecisionPage({ run, isGone }: { run: Run; isGone: boolean }): View {
  const [decided, setDecided] = useState<"approved" | "rejected">();
  const ending = decided ?? (isGone ? "gone" : undefined);
  const rows = [
    ["Asked by", askerOf(run)],
    ["When", html`<${Time} at=${run.createdAt} />`],
  ];
  const facts = (pairs: View[][]): View[] =>
    pairs.map(([term, value]) =>
      html`
        <dt>${term}</dt>
        <dd>${value}</dd>
      `
    );
  const given = givenTo(run);
  return html`
    <div class="guest decision">
      <a class="back" href=${links.list}>Back</a>
      <div class="stack">
        <h1>${titleOfRun(run)}</h1>
        ${ending
          ? html`<${Ending} ending=${ending} />`
          : html`<p>This waits for your decision.</p>`}
        <dl class="card padded facts">${facts(rows)}</dl>
        ${given.length > 0 &&
          html`<dl class="card padded facts" aria-label="Values">${facts(given)}</dl>`}
        ${!ending && html`<${Question} run=${run} onDecided=${setDecided} />`}
      </div>
    </div>
  `;
}

function Ending({ ending }: { ending: keyof typeof ENDINGS }): View {
  const [tone, icon, title, text] = ENDINGS[ending];
  useTitle(title);
  const element = useRef<HTMLElement>(null);
  useLayoutEffect(() => element.current?.focus(), []);
  return html`
    <section class="card padded outcome ${tone}" ref=${element} role="status" tabindex="-1">
      <div class="grow">
        <h2><${Icon} name=${icon} />${title}</h2>
        <p>${text}</p>
      </div>
    </section>
  `;
}

/** Not a form, in which Enter in the comment would decide. */
function Question(
  { run, onDecided }: { run: Run; onDecided(state: "approved" | "rejected"): void },
): View {
  const [comment, setComment] = useState("");
  const [error, setError] = useState("");
  const [busy, setBusy] = useState(false);
  const { view, allowsYes } = usePreview(run);
  async function decide(verb: "approve" | "reject"): Promise<void> {
    if (busy) return;
    setBusy(true);
    await postJson(`runs/${run.id}/${verb}`, { comment: comment.trim() || undefined }).then(
      () => onDecided(verb === "approve" ? "approved" : "rejected"),
      (error: unknown) => setError(messageOf(error)),
    );
    setBusy(false);
  }
  const button = (verb: "approve" | "reject", tone: string, label: string): View =>
    html`<button class=${tone} aria-disabled=${busy} onClick=${() =>
      decide(verb)}>${label}</button>`;
  const onInput = (event: Event): void => setComment(valueOf(event));
  const input = html`<input type="text" value=${comment} onInput=${onInput} />`;
  const mayApprove = run.approval?.mayApprove;
  return html`
    ${view}
    <label class="field">Comment (optional)${input}</label>
    ${!mayApprove && html`<p class="muted">Nobody approves what they asked for themselves.</p>`}
    ${error && html`<${Notice} children=${error} />`}
    <div class="actions verdicts">
      ${button("reject", "danger", "Reject")}
      ${mayApprove && allowsYes && button("approve", "primary", "Approve")}
    </div>
  `;
}
