import type { Calendar, ScriptInfo } from "../../server/schemas.ts";
import { scriptPath } from "../lib/api.ts";
import { attention } from "../lib/attention.ts";
import { describeHoldUp } from "../lib/followers.ts";
import { counted, duration, foreignZone, scheduledTime } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { links, type Route, useTitle } from "../lib/router.ts";
import { refreshAllScripts, scripts, scriptsError } from "../lib/scripts.ts";
import { mayOperate, mayRun, session } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { useLive } from "../lib/use-live.ts";
import { AttentionList } from "../parts/attention-list.ts";
import { Chain } from "../parts/chain.ts";
import { Deliveries } from "../parts/deliveries.ts";
import { Grants } from "../parts/grants.ts";
import { Icon } from "../parts/icon.ts";
import { Markdown } from "../parts/markdown.ts";
import { Notice, Pending, Problems } from "../parts/notice.ts";
import { describePause, PauseButtons } from "../parts/pause.ts";
import { RunList } from "../parts/run-list.ts";
import { ScriptState, startsByItself } from "../parts/state.ts";
import { Time } from "../parts/time.ts";
import { RunForm } from "../run-form/run-form.ts";
import { NotFound } from "./not-found.ts";
import { RepeatForm } from "./repeat.ts";

export function ScriptPage({ argument: name, query }: Route): View {
  const byName = useStore(scripts);
  const error = useStore(scriptsError);
  const who = useStore(session);
  const items = useStore(attention).items.filter(({ script }) => script === name);
  const info = byName?.get(name);
  useTitle(info?.script.title || name);
  if (!byName) return html`<${Pending} error=${error} retry=${refreshAllScripts} />`;
  if (!info) {
    const restore = who?.git && html`<a href=${links.deleted}>See the deleted scripts</a>`;
    return html`<${NotFound} what=${html`There is no script named “${name}”. ${restore}`} />`;
  }
  const { script, output } = info;
  const { paused } = script;
  const hasOwnPause = paused?.all === false;
  const pause = mayOperate(who) && (startsByItself(script) || hasOwnPause) &&
    html`<${PauseButtons} path="${scriptPath(name)}/pause" paused=${hasOwnPause} />`;
  const editLabel = who?.readOnly ? "View source" : "Edit";
  const edit = who?.role === "admin" &&
    html`<a class="button" href=${links.edit(name)}><${Icon} name="edit" />${editLabel}</a>`;
  const state = html`<${ScriptState} pill info=${info} />`;
  const holdUp = describeHoldUp(info);
  const failure = output?.lastError && html`
    <code>${output.lastError}</code> <a href=${links.run(output.runId)}>See the log</a>
  `;

  // What comes and goes lies below the form, so that its button stays where it is.
  return html`
    <a class="back" href=${links.list}>Scripts</a>
    <div class="page-head steady">
      <div class="grow title"><h1>${script.title || name}</h1>${state}</div>
      <div class="actions">${pause}${edit}</div>
    </div>
    ${script.description && html`<${Markdown} text=${script.description} />`}
    <${Problems} problems=${script.problems} />
    <div class="columns">
      <div class="stack">
        ${mayRun(who, script) &&
          html`<${RunCard} script=${script} again=${query.get("again")} />`}
        <${AttentionList} items=${items} here=${links.show(name)} />
        ${holdUp && html`<${Notice} tone="warn" children=${holdUp} />`}
        ${failure && html`<${Notice} children=${failure} />`}
        ${paused && html`<${Notice} tone="warn" children=${describePause(paused)} />`}
        ${script.webhook && html`<${Deliveries} name=${name} address=${script.webhook} />`}
        <section class="card">
          <header><h2>History</h2></header>
          <${RunList} script=${name} pageSize=${20} />
        </section>
      </div>
      <div class="stack">
        <${Details} ...${info} />
        ${who?.role === "admin" && html`<${Grants} key=${script.lastModified} name=${name} />`}
        <${Chain} script=${script} />
        ${script.schedules.length > 0 && html`<${Schedules} ...${script} />`}
      </div>
    </div>
  `;
}

function RunCard({ script, again }: Pick<ScriptInfo, "script"> & { again: string | null }): View {
  return html`
    <section class="card padded stack">
      <h2>Run</h2>
      ${!script.enabled &&
        html`<${Notice} tone="quiet">This script is disabled, so nothing starts it.<//>`}
      ${again
        ? html`<${RepeatForm} key=${again} script=${script} again=${again} />`
        : html`<${RunForm} script=${script} />`}
    </section>
  `;
}

function Details({ script, output }: ScriptInfo): View {
  const { env = {}, tells } = script;
  const nobody = html`<span class="warn">Nobody would hear of it</span>`;
  const settings = Object.entries(env).map(([name, value]) => `${name}=${value}\n`);
  const names = Object.keys(env).join(", ");
  const variables = html`<details><summary>${names}</summary><code>${settings}</code></details>`;
  const facts: [string, View][] = [
    ["File", script.title && script.name],
    [
      "Succeeded",
      output
        ? `${output.runSuccess.toLocaleString("en")} of ${counted(output.runCount, "run")}`
        : "No runs yet",
    ],
    [
      "Last run",
      output && html`<a href=${links.run(output.runId)}><${Time} at=${output.date} distance /></a>`,
    ],
    ["Next run", script.nextRun && html`<${Time} at=${script.nextRun} distance />`],
    ["Takes", output?.usualTime && `About ${duration(output.usualTime)}`],
    ["Changed", html`<${Time} at=${new Date(script.lastModified).toISOString()} />`],
    ["Category", script.category.join(", ")],
    ["Delay", script.randomDelay && `Up to ${duration(script.randomDelay)}, at random`],
    ["Runs on", script.runOn && describePlace(script)],
    ["Directory", script.workingDirectory],
    ["Variables", script.env && variables],
    ["Overlap", script.concurrency],
    ["Lock", script.lock],
    ["Approvers", script.approve?.join(", ")],
    ["Timeout", script.timeout && duration(script.timeout)],
    ["Warns after", script.warnAfter && duration(script.warnAfter)],
    ["Expects", script.expect && `A success every ${duration(script.expect)}`],
    ["On success", tells.success.length > 0 && `Tells ${tells.success.join(", ")}`],
    ["On failure", tells.failure.length > 0 ? `Tells ${tells.failure.join(", ")}` : nobody],
    ["Access", script.public && "Anyone may run it"],
  ];
  const rows = facts.filter(([, value]) => value).map(([term, value]) =>
    html`
      <dt>${term}</dt>
      <dd>${value}</dd>
    `
  );
  return html`
    <section class="card padded stack">
      <h2>Details</h2>
      <dl class="facts">${rows}</dl>
    </section>
  `;
}

function describePlace({ runOn, runOnAll }: ScriptInfo["script"]): View {
  const label = html`<a href=${links.workers}>${runOn}</a>`;
  if (!runOnAll) return label;
  const pace = runOnAll.atOnce ? `${runOnAll.atOnce} at a time` : "all at once";
  return html`Every worker with the label ${label}, ${pace}`;
}

function Schedules({ schedules, nextRun, enabled, paused }: ScriptInfo["script"]): View {
  const zone = foreignZone();
  const entries = schedules.map((text) =>
    html`<${Schedule} key=${text + nextRun} text=${text} enabled=${enabled && !paused} />`
  );
  const held = nextRun
    ? `Paused. Its first run after that is on ${scheduledTime(nextRun)}.`
    : "Paused, so no run is due.";
  return html`
    <section class="card padded stack">
      <h2>Schedule</h2>
      ${zone && html`<p class="muted small">Written in the server's zone, ${zone}.</p>`}
      ${entries}
      ${paused && html`<p class="warn">${held}</p>`}
    </section>
  `;
}

function Schedule({ text, enabled }: { text: string; enabled: boolean }): View {
  const { data, error } = useLive<Calendar>(
    enabled ? `calendar?count=4&expression=${encodeURIComponent(text)}` : undefined,
  );
  return html`
    <div>
      <code>${text}</code>
      <ul class="plain times muted">
        ${data?.next.map((instant) => html`<li>${scheduledTime(instant)}</li>`) ??
          (error && html`<li>${error}</li>`)}
      </ul>
    </div>
  `;
}
