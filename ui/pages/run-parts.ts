import { useState } from "preact/hooks";
import type { Parts, Run, Script } from "../../server/schemas.ts";
import { attention } from "../lib/attention.ts";
import { counted, duration } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { links } from "../lib/router.ts";
import { mayRun, session } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { useLive, usePolling } from "../lib/use-live.ts";
import { Pending } from "../parts/notice.ts";
import { Badge, isActive, isFailure, lookOfRun, STATES } from "../parts/state.ts";
import { linkToRepeat } from "./repeat.ts";

type Group = Parts["groups"][number];

const FIRST_GROUPS = 30;
const FIRST_NAMES = 12;
const SHOWN_LINES = 6;

/** The workers of a run with `RunOn: all`: a row for those with the same outcome and output. */
export function RunParts({ run, script }: { run: Run; script: Script | undefined }): View {
  useStore(attention);
  const who = useStore(session);
  const { data, error, reload } = useLive<Parts>(
    `runs/${run.id}/parts`,
    ({ id, partOf }) => partOf === run.id || id === run.id,
  );
  // No event tells of output.
  usePolling(() => isActive(run.state) && reload(), 1500);
  const [showsAll, setShowsAll] = useState(false);
  if (!data) return html`<${Pending} error=${error} retry=${reload} />`;

  const { groups } = data;
  const totals = [...Map.groupBy(groups, ({ state }) => state)].map(([state, groups]) => {
    const count = groups.reduce((sum, { parts }) => sum + parts.length, 0);
    return `${count.toLocaleString("en")} ${STATES[state].label.toLowerCase()}`;
  });
  const mayRepeat = !isActive(run.state) && groups.some(({ state }) => state !== "succeeded") &&
    script?.enabled && script.runOnAll && mayRun(who, script);
  const those = groups.some(({ state }) => isFailure(state)) ? "failed" : "did not finish";
  const again = mayRepeat &&
    html`<a class="button" href=${
      linkToRepeat(run, "failed")
    }>Run again on those that ${those}</a>`;
  const rows = groups.slice(0, showsAll ? Infinity : FIRST_GROUPS).map((group) =>
    html`<${Row} key=${group.parts[0]?.id} group=${group} script=${run.script} />`
  );
  const toggle = html`
    <button onClick=${() => setShowsAll(!showsAll)}>
      ${showsAll ? "Show fewer rows" : `Show all ${counted(groups.length, "row")}`}
    </button>
  `;
  return html`
    <section class="card parts">
      <header>
        <h2 class="grow">Workers <span class="muted">${totals.join(", ")}</span></h2>
        ${again}
      </header>
      <table class="audit" aria-label="Workers">
        <thead>
          <tr>
            <th>Worker</th>
            <th>State</th>
            <th>Output</th>
          </tr>
        </thead>
        <tbody>${rows}</tbody>
      </table>
      ${groups.length > FIRST_GROUPS && html`<div class="pager">${toggle}</div>`}
    </section>
  `;
}

function Row({ group, script }: { group: Group; script: string }): View {
  const { state, returnCode, signal, reason, stdout, stderr, cut, parts } = group;
  const [showsAll, setShowsAll] = useState(false);
  const names = parts.slice(0, showsAll ? Infinity : FIRST_NAMES).map((part, index) => {
    const took = part.runningTime === null ? undefined : duration(part.runningTime);
    return [
      index > 0 && ", ",
      html`<a href=${links.run(part.id)} title=${took}>${part.worker}</a>`,
      part.attempt > 1 && html`<span class="muted small"> (attempt ${part.attempt})</span>`,
    ];
  });
  const more = parts.length > FIRST_NAMES && html`
    <button class="link" onClick=${() => setShowsAll(!showsAll)}>
      ${showsAll ? "Show fewer" : `and ${(parts.length - FIRST_NAMES).toLocaleString("en")} more`}
    </button>
  `;
  const exit = state === "failed" && (signal ?? (returnCode !== null && `Exit code ${returnCode}`));
  const streams = [stdout, stderr].map((text) => text.trimEnd().split("\n"));
  const printed = streams.map((lines, index) => {
    const text = lines.slice(-SHOWN_LINES).join("\n");
    return text && html`<pre class=${index > 0 && isFailure(state) ? "bad" : ""}>${text}</pre>`;
  });
  const whole = (cut || streams.some(({ length }) => length > SHOWN_LINES)) &&
    html`<a class="small" href=${links.run(parts[0]?.id ?? "")}>See the whole output</a>`;
  return html`
    <tr>
      <td>${names} ${more}</td>
      <td>
        <${Badge} ...${lookOfRun({ script, state, reason, missed: false })} />
        ${exit && html`<p class="muted small">${exit}</p>`}
      </td>
      <td>${reason && html`<p class="muted">${reason}</p>`}${printed}${whole}</td>
    </tr>
  `;
}
