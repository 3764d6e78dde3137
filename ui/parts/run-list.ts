import { useState } from "preact/hooks";
import type { Run, RunPage } from "../../server/schemas.ts";
import { duration } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { links } from "../lib/router.ts";
import { useLive } from "../lib/use-live.ts";
import { Empty, Pending } from "./notice.ts";
import { StateLabel, STATES } from "./state.ts";
import { RunningTime, Time } from "./time.ts";

const TRIGGERS: Record<Run["trigger"], string> = {
  "http": "Request",
  "schedule": "Schedule",
  "catch-up": "Catch-up",
  "retry": "Retry",
};

export function startedBy({ trigger, user, attempt }: Run): string {
  if (trigger === "retry") return `Retry ${attempt - 1}${user ? ` for ${user}` : ""}`;
  return user ?? TRIGGERS[trigger];
}

/** The runs of one script, with a chart, or of all. A page at a time, kept current. */
export function RunList(
  { script, state = "", pageSize }: { script?: string; state?: string; pageSize: number },
): View {
  const [cursors, setCursors] = useState<string[]>([]);
  const query = new URLSearchParams({
    script: script ?? "",
    state,
    limit: `${pageSize}`,
    before: cursors.at(-1) ?? "",
  });
  const { data, error, reload } = useLive<RunPage>(
    `runs?${query}`,
    (run) => !script || run.script === script,
  );
  if (!data) return html`<${Pending} error=${error} retry=${reload} />`;
  const { runs, next } = data;
  if (runs.length === 0 && cursors.length === 0) {
    return html`
      <${Empty} title=${state ? "No runs in that state" : "No runs yet"}>
        <p>Runs appear here as they start.</p>
        <//>
    `;
  }

  return html`
    ${script && html`<${DurationChart} runs=${runs} slots=${pageSize} />`}
    <table class="runs">
      <thead>
        <tr>
          <th>Run</th>
          <th>State</th>
          <th class="wide-only">Started by</th>
          <th>When</th>
          <th class="number ${script ? "" : "wide-only"}">Took</th>
        </tr>
      </thead>
      <tbody>
        ${runs.map((run) =>
          html`
            <tr key=${run.id}>
              <td>
                <a href=${links.run(run.id)}>${script
                  ? `#${run.id}`
                  : html`${run.script} <span class="muted">#${run.id}</span>`}</a>
              </td>
              <td>
                <${StateLabel} state=${run.state} />
              </td>
              <td class="wide-only muted">${startedBy(run)}</td>
              <td class="muted">
                <${Time} at=${run.startedAt ?? run.createdAt} />
              </td>
              <td class="number muted ${script ? "" : "wide-only"}">
                <${RunningTime} run=${run} />
              </td>
            </tr>
          `
        )}
      </tbody>
    </table>
    ${(next || cursors.length > 0) && html`
      <div class="actions end pager">
        <button disabled=${cursors.length === 0} onClick=${() =>
          setCursors(cursors.slice(0, -1))}>Newer</button>
        <button disabled=${!next} onClick=${() =>
          next && setCursors([...cursors, next])}>Older</button>
      </div>
    `}
  `;
}

function DurationChart({ runs, slots }: { runs: Run[]; slots: number }): View {
  const timed = runs.filter((run) => run.runningTime !== null && run.state !== "running").reverse();
  if (timed.length === 0) return null;
  const longest = Math.max(1, ...timed.map((run) => run.runningTime ?? 0));
  const failures = timed.filter((run) => STATES[run.state].tone === "bad").length;
  const label = `Durations of ${timed.length} runs: up to ${duration(longest)}; ${failures} failed`;
  return html`
    <div class="chart" role="img"
      aria-label=${label}>
      <span class="scale">${duration(longest)}</span>
      <div class="bars">
        ${timed.map(({ id, state, runningTime }) =>
          html`
            <i key=${id} class=${STATES[state].tone}
              title="#${id}: ${STATES[state].label}, ${duration(runningTime ?? 0)}"
              style=${{
                height: `${100 * (runningTime ?? 0) / longest}%`,
                width: `${100 / slots}%`,
              }}></i>
          `
        )}
      </div>
    </div>
  `;
}
