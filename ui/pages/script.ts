import type { Calendar, Run, ScriptInfo } from "../../server/schemas.ts";
import { counted, duration, scheduledTime } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { links, type Route, useTitle } from "../lib/router.ts";
import { refreshAllScripts, scripts, scriptsError } from "../lib/scripts.ts";
import { mayOperate, session } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { useLive } from "../lib/use-live.ts";
import { Icon } from "../parts/icon.ts";
import { Markdown } from "../parts/markdown.ts";
import { Notice, Pending, Problems } from "../parts/notice.ts";
import { RunList } from "../parts/run-list.ts";
import { StateLabel, stateOf } from "../parts/state.ts";
import { Time } from "../parts/time.ts";
import { RunForm } from "../run-form/run-form.ts";
import { NotFound } from "./not-found.ts";

export function ScriptPage({ argument: name, query }: Route): View {
  useTitle(name);
  const byName = useStore(scripts);
  const error = useStore(scriptsError);
  const who = useStore(session);
  const info = byName?.get(name);
  if (!byName) return html`<${Pending} error=${error} retry=${refreshAllScripts} />`;
  if (!info) return html`<${NotFound} what="There is no script named “${name}”." />`;
  const { script } = info;

  return html`
    <a class="back" href=${links.list}>Scripts</a>
    <div class="page-head">
      <div class="grow title"><h1>${name}</h1><${StateLabel} pill state=${stateOf(info)} /></div>
      ${who?.role === "admin" && html`
        <a class="button" href=${links.edit(name)}><${Icon} name="edit" />${who.readOnly
          ? "View source"
          : "Edit"}</a>
      `}
    </div>
    ${script.description && html`<${Markdown} text=${script.description} />`}
    <${Problems} problems=${script.problems} />
    <div class="columns">
      <div class="stack">
        ${(mayOperate(who) || script.public) &&
          html`<${RunCard} script=${script} again=${query.get("again")} />`}
        <section class="card">
          <header><h2>History</h2></header>
          <${RunList} script=${name} pageSize=${20} />
        </section>
      </div>
      <div class="stack">
        <${Facts} ...${info} />
        ${script.schedules.length > 0 && html`
          <section class="card padded stack">
            <h2>Schedule</h2>
            ${script.schedules.map((text) =>
              html`<${Schedule} key=${
                text + script.nextRun
              } text=${text} enabled=${script.enabled} />`
            )}
          </section>
        `}
      </div>
    </div>
  `;
}

/** `again` is the id of a run whose values fill the form. */
function RunCard({ script, again }: Pick<ScriptInfo, "script"> & { again: string | null }): View {
  const { data: earlier, error } = useLive<Run>(
    again ? `runs/${encodeURIComponent(again)}` : undefined,
  );
  const missing = [
    ...earlier?.omittedParams ?? [],
    ...earlier?.extraArguments ? ["its extra arguments"] : [],
  ].join(", ");
  return html`
    <section class="card padded stack">
      <h2>Run</h2>
      ${!script.enabled &&
        html`<${Notice} tone="quiet">This script is disabled, so nothing starts it.<//>`}
      ${missing && html`
        <${Notice}
          tone="quiet">Filled in from run #${again}. Not kept, so enter again: ${missing}.<//>
      `}
      ${again && !earlier && !error
        ? html`<${Pending} />`
        : html`<${RunForm} key=${
          JSON.stringify(script.params)
        } script=${script} values=${earlier?.params} />`}
    </section>
  `;
}

function Facts({ script, output }: ScriptInfo): View {
  const rows: [string, View][] = [
    [
      "Succeeded",
      output
        ? `${output.runSuccess.toLocaleString("en")} of ${counted(output.runCount, "run")}`
        : "No runs yet",
    ],
    [
      "Last run",
      output && html`<a href=${links.run(output.runId)}><${Time} at=${output.date} /></a>`,
    ],
    ["Next run", script.nextRun && html`<${Time} at=${script.nextRun} />`],
    ["Changed", html`<${Time} at=${new Date(script.lastModified).toISOString()} />`],
    ["Category", script.category.join(", ")],
    ["Overlap", script.concurrency],
    ["Timeout", script.timeout && duration(script.timeout)],
    ["Mails", script.notifyMail],
    ["On failure", script.notifyErrorMail],
    ["Access", script.public && "Anyone may run it"],
  ];
  return html`
    <section class="card padded stack">
      <h2>Details</h2>
      <dl class="facts">${rows.map(([term, value]) =>
        value
          ? html`
            <dt>${term}</dt>
            <dd>${value}</dd>
          `
          : null
      )}</dl>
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
