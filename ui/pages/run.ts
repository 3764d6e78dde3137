import { useState } from "preact/hooks";
import type { Run, Script } from "../../server/schemas.ts";
import { request } from "../lib/api.ts";
import { absoluteTime, counted } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { links, navigate, type Route, useTitle } from "../lib/router.ts";
import { scripts } from "../lib/scripts.ts";
import { mayOperate, session } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { useLive } from "../lib/use-live.ts";
import { Output } from "../output/output.ts";
import { Icon } from "../parts/icon.ts";
import { Notice, Pending } from "../parts/notice.ts";
import { startedBy } from "../parts/run-list.ts";
import { isActive, StateLabel, STATES } from "../parts/state.ts";
import { RunningTime } from "../parts/time.ts";
import { announceError } from "../parts/toast.ts";
import { fieldsFor } from "../run-form/field.ts";
import { startRun } from "../run-form/submit.ts";

export function RunPage({ argument: id }: Route): View {
  const { data: run, error, reload } = useLive<Run>(
    `runs/${encodeURIComponent(id)}`,
    (event) => event.id === id,
  );
  const script = useStore(scripts)?.get(run?.script ?? "")?.script;
  const who = useStore(session);
  const [busy, setBusy] = useState<"cancelling" | "starting">();
  useTitle(run ? `${STATES[run.state].label}: ${run.script} #${id}` : `Run #${id}`);
  if (!run) {
    return html`
      <div class="page-head">
        <h1>Run #${id}</h1>
      </div>
      <${Pending} error=${error} retry=${reload} />
    `;
  }

  function act(doing: "cancelling" | "starting", work: Promise<unknown>): void {
    setBusy(doing);
    work.catch((error: unknown) => {
      announceError(error);
      setBusy(undefined);
    });
  }

  const active = isActive(run.state);
  return html`
    <a class="back" href=${script ? links.show(run.script) : links.activity}>
      ${script ? run.script : "Activity"}
    </a>
    <div class="page-head">
      <div class="grow title">
        <h1>${run.script} <span class="muted">#${id}</span></h1>
        <span role="status"><${StateLabel} pill state=${run.state} /></span>
      </div>
      ${active && mayOperate(who) && html`
        <button class="danger" disabled=${busy === "cancelling"}
          onClick=${() => act("cancelling", request(`runs/${id}/cancel`, { method: "POST" }))}>
          <${Icon} name="stopped" />${busy === "cancelling" ? "Stopping…" : "Cancel"}
        </button>
      `}
      ${!active && script?.enabled && (mayOperate(who) || script.public) && html`
        <button disabled=${busy === "starting"} onClick=${() =>
          act("starting", runAgain(run, script))}><${Icon} name="play" />Run again</button>
      `}
    </div>
    <div class="stack">
      ${run.reason &&
        html`<${Notice} tone=${
          STATES[run.state].tone === "bad" ? "bad" : "quiet"
        }>${run.reason}<//>`}
      ${run.truncated && html`
        <${Notice}
          tone="warn">The script wrote more output than was stored. What is here is not all of it.<//>
      `}
      <${Facts} run=${run} />
      ${(run.startedAt || active) && html`
        <${Output} run=${run} stream="stdout" />
        <${Output} run=${run} stream="stderr" />
      `}
    </div>
  `;
}

/** Goes by way of the form when the history could not keep all that the run was given. */
async function runAgain(run: Run, script: Script): Promise<void> {
  const complete = run.omittedParams.length + run.extraArguments === 0;
  const fields = fieldsFor(script.params, run.params).filter(({ param }) =>
    Object.hasOwn(run.params, param.name)
  );
  navigate(
    complete
      ? links.run(await startRun(script.name, fields))
      : `${links.show(script.name)}?again=${run.id}`,
  );
}

function Facts({ run }: { run: Run }): View {
  const given = [
    ...Object.entries(run.params).map(([name, value]) =>
      html`
        <dt>${name}</dt>
        <dd><code>${value.slice(0, 2000)}${value.length > 2000 && "…"}</code></dd>
      `
    ),
    ...run.omittedParams.map((name) =>
      html`
        <dt>${name}</dt>
        <dd class="muted">Given, not kept</dd>
      `
    ),
    ...run.extraArguments
      ? [html`
        <dt>Besides</dt>
        <dd class="muted">${counted(run.extraArguments, "argument")}, not kept</dd>
      `]
      : [],
  ];
  return html`
    <div class="card">
      <dl class="figures">
        <div>
          <dt>${run.startedAt ? "Started" : "Submitted"}</dt>
          <dd>${absoluteTime(run.startedAt ?? run.createdAt)}</dd>
        </div>
        <div><dt>Started by</dt><dd>${startedBy(run)}</dd></div>
        <div><dt>Duration</dt><dd><${RunningTime} run=${run} /></dd></div>
        <div><dt>Exit code</dt><dd>${run.returnCode ?? "–"}${run.signal &&
          ` (${run.signal})`}</dd></div>
      </dl>
      ${given.length > 0 && html`
        <section class="band">
          <h2>Parameters</h2>
          <dl class="facts">${given}</dl>
        </section>
      `}
      ${run.notifications.length > 0 && html`
        <section class="band">
          <h2>Notifications</h2>
          <dl class="facts">
            ${run.notifications.map(({ to, state, attempts, error }) =>
              html`
                <dt>${to}</dt>
                <dd>
                  ${{
                    sent: "Sent",
                    failed: "Not delivered",
                    pending: attempts > 0 ? "Will be tried again" : "Sending",
                  }[state]}
                  ${error &&
                    html`<span class="muted"> · ${counted(attempts, "attempt")} · ${error}</span>`}
                </dd>
              `
            )}
          </dl>
        </section>
      `}
    </div>
  `;
}
