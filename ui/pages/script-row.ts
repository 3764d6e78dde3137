import { useMemo, useState } from "preact/hooks";
import type { ScriptInfo } from "../../server/schemas.ts";
import { counted } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { links, navigate } from "../lib/router.ts";
import { Icon } from "../parts/icon.ts";
import { summaryOf } from "../parts/markdown.ts";
import { OutcomeStrip, StateLabel, stateOf } from "../parts/state.ts";
import { Time } from "../parts/time.ts";
import { announce, announceError } from "../parts/toast.ts";
import { startRun } from "../run-form/submit.ts";

export function ScriptRow({ info, mayRun }: { info: ScriptInfo; mayRun: boolean }): View {
  const { script: { name, description, problems, params, nextRun, enabled }, output } = info;
  const [starting, setStarting] = useState(false);

  async function run(): Promise<void> {
    if (params.length > 0) return navigate(links.show(name));
    if (starting) return;
    setStarting(true);
    await startRun(name, []).then(
      (id) => announce(html`Started ${name}. <a href=${links.run(id)}>View the run</a>`),
      announceError,
    );
    setStarting(false);
  }

  // Given the same view again, Preact skips the row.
  return useMemo(() =>
    html`
      <li class="script-row">
        <div class="about">
          <a class="script-name" href=${links.show(name)}>${name}</a>
          ${problems.length > 0 && html`
            <span class="state pill warn" title=${problems[0]?.message}>
              <${Icon} name="warning" />${counted(problems.length, "problem")}
            </span>
          `}
          <p class="muted small">${summaryOf(description) || problems[0]?.message}</p>
        </div>
        <${OutcomeStrip} recent=${output?.recent ?? []} />
        <div class="last">
          <${StateLabel} state=${stateOf(info)} />
          ${output &&
            html`<a class="muted small" href=${
              links.run(output.runId)
            }>Last run <${Time} at=${output.date} /></a>`}
        </div>
        <div class="next muted small">${nextRun &&
          html`<${Icon} name="clock" /><span>Next <${Time} at=${nextRun} /></span>`}</div>
        ${mayRun && html`
          <button class="run" aria-label="Run ${name}" disabled=${!enabled} onClick=${run}>
            <${Icon} name="play" />${params.length > 0 ? "Run…" : "Run"}
          </button>
        `}
      </li>
    `, [info, mayRun, starting]);
}
