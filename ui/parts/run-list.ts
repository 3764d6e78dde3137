import type { Run, RunPage } from "../../server/schemas.ts";
import { someOf } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { links, route } from "../lib/router.ts";
import { labelOf, scripts, titleOf } from "../lib/scripts.ts";
import { useStore } from "../lib/store.ts";
import { TRIGGERS } from "../lib/triggers.ts";
import { useLive } from "../lib/use-live.ts";
import { DurationChart } from "./duration-chart.ts";
import { Empty, Pending } from "./notice.ts";
import { pageCursors, Pager } from "./pager.ts";
import { RunState } from "./state.ts";
import { RunningTime, Time } from "./time.ts";

const SEARCH_HINT =
  "Of long output, only the start and the end are searched here. A run's page searches all of it.";

/** A script with this many unattended successes on a page has them shown as one row. */
const FOLD_FROM = 4;

export function startedBy({ trigger, user, attempt, afterScript }: Run): string {
  if (trigger === "after" && afterScript) return `After ${titleOf(afterScript)}`;
  if (trigger === "retry") return `Retry ${attempt - 1}${user ? ` for ${user}` : ""}`;
  if (trigger === "mcp" && user) return `${user}, by MCP`;
  if (trigger === "choices" && user) return `Choices for ${user}`;
  if (trigger === "preview" && user) return `Preview for ${user}`;
  return user ?? TRIGGERS[trigger];
}

interface Props {
  /** On a script's own page, where the list has a chart and no names. */
  script?: string;
  filters?: Record<string, string>;
  pageSize: number;
}

/** A page of runs at a time, kept current. The address holds which page. */
export function RunList({ script, filters = {}, pageSize }: Props): View {
  useStore(scripts);
  useStore(route);
  const cursors = pageCursors();
  const query = new URLSearchParams({
    script: script ?? "",
    ...filters,
    match: filters.q ? "true" : "",
    limit: `${pageSize}`,
    before: cursors.at(-1) ?? "",
  });
  const { data, error, reload } = useLive<RunPage>(
    `runs?${query}`,
    (run) => !run.partOf && (!script || run.script === script),
  );
  if (!data) return html`<${Pending} error=${error} retry=${reload} />`;
  const { runs, next } = data;
  const isFiltered = Object.values(filters).some(Boolean);
  if (runs.length === 0 && cursors.length === 0) {
    const [title, hint] = isFiltered
      ? ["No runs match", filters.q ? SEARCH_HINT : "Try fewer filters."]
      : ["No runs yet", "Runs appear here as they start."];
    return html`<${Empty} title=${title} children=${html`<p>${hint}</p>`} />`;
  }

  const folds = script || filters.script || filters.q ? new Map<string, Run[]>() : foldsIn(runs);
  const rows = runs.map((run) => {
    const fold = isRoutine(run) ? folds.get(run.script) : undefined;
    const more = (fold?.length ?? 1) - 1;
    return (!fold || fold[0] === run) &&
      html`<${Row} key=${run.id} run=${run} named=${!script} more=${more} q=${filters.q} />`;
  });
  return html`
    ${script && html`<${DurationChart} runs=${runs} slots=${pageSize} />`}
    <table class="runs">
      <thead>
        <tr>
          <th>Run</th>
          <th>State</th>
          <th class="wide-only">Started by</th>
          <th>When</th>
          <th class="number wide-only">Took</th>
        </tr>
      </thead>
      <tbody>${rows}</tbody>
    </table>
    <${Pager} next=${next} />
  `;
}

function isRoutine({ state, user }: Run): boolean {
  return state === "succeeded" && user === null;
}

/** Runs whose parameters differ each tell something, and are not folded. */
function foldsIn(runs: Run[]): Map<string, Run[]> {
  const alike = (runs: Run[]): boolean => new Set(runs.map(describeInput)).size === 1;
  const byScript = Map.groupBy(runs.filter(isRoutine), (run) => run.script);
  return new Map([...byScript].filter(([, runs]) => runs.length >= FOLD_FROM && alike(runs)));
}

function describeInput({ script, params, uploads, worker, onlyOn }: Run): string {
  return [
    ...Object.entries(params).map(([name, value]) =>
      `${labelOf(script, name)}: ${value.slice(0, 80)}`
    ),
    ...uploads.map(({ filename }) => filename),
    ...worker ? [`on ${worker}`] : [],
    ...onlyOn ? [`only on ${someOf(onlyOn, 5)}`] : [],
  ].join(" · ");
}

function Row(
  { run, named, more, q = "" }: { run: Run; named: boolean; more: number; q?: string },
): View {
  const name = named
    ? html`${titleOf(run.script)} <span class="muted">#${run.id}</span>`
    : `#${run.id}`;
  const given = run.missed || (run.reason && !run.finishedAt) ? run.reason : describeInput(run);
  const all = `${links.activity}?script=${encodeURIComponent(run.script)}`;
  const others = more > 0 &&
    html`<a class="others muted small" href=${all}>and ${more} more successes</a>`;
  const { match } = run;
  const place = match?.stream &&
    new URLSearchParams({ view: "log", q, near: match.text.replace(/^…|…$/g, "") });
  const isShown = !match?.stream && given?.toLowerCase().includes(q.toLowerCase());
  return html`
    <tr>
      <td>
        <a href="${links.run(run.id)}${place ? `?${place}` : ""}">${name}</a>${others}
        ${given && html`<p class="given muted small">${given}</p>`}
        ${match && !isShown &&
          html`<p class="match"><code>${highlighted(match.text, q)}</code></p>`}
      </td>
      <td>
        <${RunState} run=${run} />
      </td>
      <td class="wide-only muted origin">${startedBy(run)}</td>
      <td class="muted at">
        <${Time} at=${run.startedAt ?? run.createdAt} />
      </td>
      <td class="number muted wide-only">
        <${RunningTime} run=${run} />
      </td>
    </tr>
  `;
}

function highlighted(text: string, q: string): View {
  const start = text.toLowerCase().indexOf(q.toLowerCase());
  if (start < 0) return text;
  const end = start + q.length;
  return [text.slice(0, start), html`<mark>${text.slice(start, end)}</mark>`, text.slice(end)];
}
