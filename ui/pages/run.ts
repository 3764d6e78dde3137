import { useRef, useState } from "preact/hooks";
import type { Run, Script } from "../../server/schemas.ts";
import { DecisionPage, isToDecide } from "../approval/decision.ts";
import { ApprovalNote } from "../approval/note.ts";
import { request } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { links, navigate, type Route, useTitle } from "../lib/router.ts";
import { scripts, titleOf } from "../lib/scripts.ts";
import { mayCancel, mayOperate, mayRun, session } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { useFocusWhen } from "../lib/use-focus-when.ts";
import { useLive, usePolling } from "../lib/use-live.ts";
import { ErrorNotice } from "../output/error-notice.ts";
import { Output, useKind } from "../output/output.ts";
import { Results } from "../output/results.ts";
import { FormDialog } from "../parts/form-dialog.ts";
import { Icon } from "../parts/icon.ts";
import { Notice, Pending } from "../parts/notice.ts";
import { isActive, isFailure, lookOfRun, RunState } from "../parts/state.ts";
import { announceError } from "../parts/toast.ts";
import { mayStart } from "../run-form/confirmation.ts";
import { startRun } from "../run-form/submit.ts";
import { limitOf, linkToRepeat } from "./repeat.ts";
import { RunChain } from "./run-chain.ts";
import { Notifications, RunFacts } from "./run-facts.ts";
import { RunParts } from "./run-parts.ts";

export function RunPage({ argument: id, query }: Route): View {
  const related = useRef<(string | undefined)[]>([]);
  const { data: run, error, status: answer, reload } = useLive<Run>(
    `runs/${encodeURIComponent(id)}?chain=true`,
    // A retry or a follower is stored together with the end of a run that is shown.
    (event) => [event.id, event.partOf].includes(id) || related.current.includes(event.id),
  );
  related.current = [run?.waitsFor, ...run?.chain?.map((step) => step.id) ?? []];
  const kind = useKind(run);
  const status = useRef<HTMLElement>(null);
  // Not to Run again, which a second Enter would then press.
  const onCancel = useFocusWhen(run && isActive(run.state), status);
  usePolling(() => run && changesQuietly(run) && reload());
  const info = useStore(scripts)?.get(run?.script ?? "");
  useTitle(run ? `${lookOfRun(run).label}: ${titleOf(run.script)} #${id}` : `Run #${id}`);
  if (!run) {
    return html`
      <div class="page-head">
        <h1>Run #${id}</h1>
      </div>
      <${Pending} error=${error} retry=${reload} />
    `;
  }

  if (isToDecide(run)) return html`<${DecisionPage} run=${run} isGone=${answer === 404} />`;

  const isRequest = run.approval?.state === "pending";
  const hasFailed = isFailure(run.state);
  const mildTone = lookOfRun(run).tone === "warn" || run.lateOutput ? "warn" : "quiet";
  const tone = hasFailed ? "bad" : mildTone;
  const cut = "The script wrote more output than was stored. What is here is not all of it.";
  // The table has the rest.
  const reason = run.reason?.replace(/^(Failed on \d+ of \d+ workers): .*/s, "$1");
  const blocker = run.waitsFor && [". ", html`<a href=${links.run(run.waitsFor)}>See that run</a>`];
  const [back, backLabel] = run.partOf
    ? [links.run(run.partOf), `All workers of #${run.partOf}`]
    : info
    ? [links.show(run.script), titleOf(run.script)]
    : [links.activity, "Activity"];
  return html`
    <a class="back" href=${back}>${backLabel}</a>
    <div class="page-head steady">
      <div class="grow title">
        <h1>${titleOf(run.script)} <span class="muted">#${id}</span></h1>
        <span ref=${status} role="status" tabindex="-1"><${RunState} pill run=${run} /></span>
      </div>
      <${Actions} run=${run} script=${info?.script} onCancel=${onCancel} />
    </div>
    <div class="stack">
      ${reason && html`<${Notice} tone=${tone} children=${[reason, blocker]} />`}
      ${run.scriptChanged && html`<${ScriptChanged} run=${run} />`}
      ${hasFailed && kind && !run.parts && run.stdoutBytes + run.stderrBytes > 0 &&
        html`<${ErrorNotice} run=${run} hasLog=${kind === "text"} />`}
      ${run.truncated && !run.lateOutput && html`<${Notice} tone="warn" children=${cut} />`}
      <${RunFacts} run=${run} usualTime=${info?.output?.usualTime} />
      <${ApprovalNote} run=${run} />
      ${run.parts && html`<${RunParts} run=${run} script=${info?.script} />`}
      <${RunChain} run=${run} />
      ${run.results.length > 0 && html`<${Results} run=${run} />`}
      ${(run.startedAt || (isActive(run.state) && !isRequest)) &&
        html`<${Output} ...${{ run, query, kind }} />`}
      ${run.notifications.length > 0 && html`<${Notifications} ...${run} />`}
    </div>
  `;
}

/** No event tells how notifications went, who is ahead for a lock, or that a worker is silent. */
function changesQuietly({ state, worker, parts, notifications }: Run): boolean {
  return state === "queued" || (state === "running" && Boolean(worker ?? parts)) ||
    notifications.some(({ state }) => state === "pending");
}

/** A success of the new text has settled the matter, so only a failure is warned of it. */
function ScriptChanged({ run }: { run: Run }): View {
  const hasFailed = isFailure(run.state);
  const fact = "The script has changed since the last success.";
  const edits = `${links.audit}?script=${encodeURIComponent(run.script)}`;
  const link = html`<a href=${edits}>See who changed it</a>`;
  return html`
    <${Notice} tone=${hasFailed ? "warn" : "quiet"}>
      ${hasFailed ? html`<strong>${fact}</strong> That may be why it failed.` : fact}
      ${session.value?.role === "admin" && [" ", link]}
    <//>
  `;
}

/** Each button has a place of its own, which stays empty while it does not apply. */
function Actions(
  { run, script, onCancel }: { run: Run; script: Script | undefined; onCancel(): void },
): View {
  const who = useStore(session);
  const [busy, setBusy] = useState<"cancelling" | "starting">();
  const act = (doing: typeof busy, work: () => Promise<unknown>) => (): void => {
    if (busy === doing) return;
    setBusy(doing);
    work().then(() => doing === "starting" && setBusy(undefined), (error: unknown) => {
      announceError(error);
      setBusy(undefined);
    });
  };
  const cancel = act("cancelling", () => {
    onCancel();
    return request(`runs/${run.id}/cancel`, { method: "POST" });
  });
  const again = script && act("starting", () => runAgain(run, script));
  const active = isActive(run.state);
  const mayStop = active && mayCancel(who, run);
  const mayForce = run.workerSilent && mayOperate(who);
  const mayRepeat = !active && script?.enabled && mayRun(who, script);
  const [asking, setAsking] = useState(false);
  const isStopping = busy === "cancelling" && !mayForce;
  const [stopLabel, stop] = mayForce ? ["End now…", () => setAsking(true)] : [
    isStopping ? "Stopping…" : run.approval?.state === "pending" ? "Withdraw" : "Cancel",
    cancel,
  ];
  function endNow(): Promise<unknown> {
    onCancel();
    return request(`runs/${run.id}/cancel?force=true`, { method: "POST" });
  }
  const silent = run.worker ? `The worker ${run.worker}` : "One of its workers";
  const warning =
    `${silent} is offline. The run ends here now${run.parts ? ", with all its parts" : ""}, ` +
    "but the script may go on there until the worker is back.";
  const slot = (applies?: boolean): string => applies ? "slot" : "slot vacant";
  return html`
    <div class="actions">
      <button class="${slot(mayStop)} danger" aria-disabled=${isStopping} onClick=${stop}>
        <${Icon} name="stopped" />${stopLabel}
      </button>
      <button class=${slot(mayRepeat)} aria-disabled=${busy === "starting"} onClick=${again}>
        <${Icon} name="play" />${script?.approve ? "Ask again" : "Run again"}
      </button>
      ${asking && active && html`
        <${FormDialog} title="End the run now?" action="End now" onSubmit=${endNow}
          onClose=${() => setAsking(false)} children=${warning} />
      `}
    </div>
  `;
}

/** Goes by way of the form when there is anything to fill in, or a limit to show. */
async function runAgain(run: Run, script: Script): Promise<void> {
  if (limitOf(run)) return navigate(linkToRepeat(run, "same"));
  if (script.params.length + run.extraArguments > 0) return navigate(linkToRepeat(run));
  if (await mayStart(script)) navigate(links.run(await startRun(script.name, [])));
}
