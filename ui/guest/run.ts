import { useEffect, useRef, useState } from "preact/hooks";
import type { Run } from "../../server/schemas.ts";
import { DecisionPage, isToDecide, titleOfRun } from "../approval/decision.ts";
import { ApprovalNote } from "../approval/note.ts";
import { request } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { links, type Route, useTitle } from "../lib/router.ts";
import { scripts } from "../lib/scripts.ts";
import { session } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { useFocusWhen } from "../lib/use-focus-when.ts";
import { useLive, usePolling } from "../lib/use-live.ts";
import { PlainOutput } from "../output/plain-output.ts";
import { Results } from "../output/results.ts";
import { Icon } from "../parts/icon.ts";
import { Notice, Pending } from "../parts/notice.ts";
import { isActive, isFailure } from "../parts/state.ts";
import { Time } from "../parts/time.ts";
import { announceError } from "../parts/toast.ts";
import { Unavailable } from "./script.ts";
import { inPlainWords, plainLook } from "./words.ts";

const POLL_MILLISECONDS = { usual: 500, request: 1500 };
const GO_ON = "You can close this page, and it goes on.";
const EXPLANATIONS: Partial<Record<Run["state"], string>> = {
  "queued": `It starts when its turn comes. ${GO_ON}`,
  "running": GO_ON,
  "failed": "If this keeps happening, tell whoever gave you this page.",
  "timed-out": "It took too long, and was stopped.",
  "interrupted": "It was interrupted, and may be only partly done.",
};

export function GuestRunPage({ argument: id }: Route): View {
  const { data: run, error, status, reload } = useLive<Run>(
    `runs/${encodeURIComponent(id)}?chain=true`,
  );
  const isGone = status === 404;
  const active = run !== undefined && !isGone && isActive(run.state);
  const isRequest = run?.approval?.state === "pending";
  usePolling(() => active && reload(), POLL_MILLISECONDS[isRequest ? "request" : "usual"]);
  const script = useStore(scripts)?.get(run?.script ?? "")?.script;
  useTitle(run && !isGone ? `${plainLook(run).label}: ${titleOfRun(run)}` : "");
  const outcome = useRef<HTMLElement>(null);
  const onCancel = useFocusWhen(active, outcome);
  const retry = run?.chain?.findLast((step) =>
    step.script === run.script && step.attempt > run.attempt
  );
  // A failure is not the answer while another attempt is under way.
  useEffect(() => {
    if (retry && isActive(retry.state)) location.replace(links.run(retry.id));
  }, [retry?.id]);
  if (run && isToDecide(run)) return html`<${DecisionPage} run=${run} isGone=${isGone} />`;
  if (isGone) return html`<${Unavailable} />`;
  if (!run) return html`<${Pending} error=${error} retry=${reload} />`;

  const { label, icon, tone } = plainLook(run);
  const hasFailed = isFailure(run.state);
  const isOwn = run.user === session.value?.user;
  const home = script ? links.show(script.name) : links.list;
  const action = active
    ? isOwn && html`<${Cancel} id=${run.id} onCancel=${onCancel} />`
    : script?.enabled &&
      html`<a class="button" href=${isOwn ? `${home}?again=${run.id}` : home}>${
        hasFailed ? "Try again" : "Do it again"
      }</a>`;
  // A failure's reason is written for whoever mends it.
  const explanation = !hasFailed && run.reason || EXPLANATIONS[run.state];
  const later = retry &&
    html`It was tried again. <a href=${links.run(retry.id)}>See how that went</a>`;
  return html`
    <a class="back" href=${home}>Back</a>
    <div class="stack">
      <h1>${titleOfRun(run)}</h1>
      <section class="card padded outcome ${tone}">
        <div class="grow" ref=${outcome} role="status" tabindex="-1">
          <h2><${Icon} name=${icon} />${label}</h2>
          ${active && run.attempt > 1 && html`<p>It failed, and is being tried again.</p>`}
          ${explanation && html`<p>${explanation}</p>`}
          ${isRequest && html`<p>You can close this page, and come back later.</p>`}
          ${run.finishedAt && html`
            <p class="muted small">
              <${Time} at=${run.finishedAt} />
            </p>
          `}
        </div>
        ${action}
      </section>
      <${ApprovalNote} run=${run} />
      ${later && html`<${Notice} tone="quiet" children=${later} />`}
      ${run.results.length > 0 && html`<${Results} run=${run} spelt />`}
      ${run.startedAt && html`<${PlainOutput} run=${run} />`}
      ${hasFailed && run.reason && html`
        <details class="more">
          <summary>Details for whoever looks after this</summary>
          <p>${run.reason}</p>
        </details>
      `}
    </div>
  `;
}

function Cancel({ id, onCancel }: { id: string; onCancel(): void }): View {
  const [isStopping, setStopping] = useState(false);
  function cancel(): void {
    if (isStopping) return;
    setStopping(true);
    onCancel();
    request(`runs/${id}/cancel`, { method: "POST" }).catch((error: unknown) => {
      announceError(inPlainWords(error));
      setStopping(false);
    });
  }
  const label = isStopping ? "Stopping…" : "Cancel";
  return html`<button class="danger" aria-disabled=${isStopping} onClick=${cancel}>${label}</button>`;
}
