import { useMemo, useState } from "preact/hooks";
import type { ScriptInfo } from "../../server/schemas.ts";
import { isKnownWell, itemsOf } from "../lib/attention.ts";
import { describeHoldUp, describeStart } from "../lib/followers.ts";
import { counted } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { links, navigate } from "../lib/router.ts";
import { Icon } from "../parts/icon.ts";
import { describePause } from "../parts/pause.ts";
import { Badge, isFailing, isPaused, lookOfScript, OutcomeStrip, STATES } from "../parts/state.ts";
import { Time } from "../parts/time.ts";
import { announceError, announceRun } from "../parts/toast.ts";
import { mayStart } from "../run-form/confirmation.ts";
import { startRun } from "../run-form/submit.ts";

interface Props {
  info: ScriptInfo;
  mayRun: boolean;
  /** It has been removed, and only keeps its place. */
  gone: boolean;
}

/** Characters. */
const PHONE_LINE = 36;
const MAX_LINES = 6;

/** Its height never depends on its state, or the rows below would move. */
export function ScriptRow({ info, mayRun, gone }: Props): View {
  const { script, output } = info;
  const { name, params, enabled } = script;
  const title = script.title || name;
  const [starting, setStarting] = useState(false);

  async function run(): Promise<void> {
    if (params.length > 0) return navigate(links.show(name));
    if (starting || !await mayStart(script)) return;
    setStarting(true);
    await startRun(name, []).then(
      (id) => announceRun(title, id),
      announceError,
    );
    setStarting(false);
  }

  const look = lookOfScript(info);
  const holdUp = describeHoldUp(info);
  const trouble = holdUp || itemsOf(name)[0]?.message;
  const start = describeStart(script);
  // Given the same view again, Preact skips the row.
  return useMemo(() => {
    if (gone) {
      return html`
        <li class="script-row muted">
          <p class="about">A script was removed here.</p>
        </li>
      `;
    }
    const time = output && html`<${Time} at=${output.date} />`;
    const last = output &&
      html`<a class="muted small" href=${links.run(output.runId)}>Last run ${time}</a>`;
    const badge = html`<${Badge} ...${look} />`;
    // From red to the cause. For the keyboard, the link below it does the same.
    const state = output && isFailing(info) && look.label === STATES[output.state].label
      ? html`<a href=${links.run(output.runId)} tabindex="-1">${badge}</a>`
      : badge;
    const asksFirst = params.length > 0 || script.confirm || script.preview;
    const button = html`
      <button class="run" aria-label="${script.approve
        ? "Ask to run"
        : "Run"} ${title}" disabled=${!enabled} onClick=${run}>
        <${Icon} name="play" />${script.approve ? "Ask" : "Run"}${asksFirst && "…"}
      </button>
    `;
    return html`
      <li class="script-row">
        <${About} ...${info} trouble=${trouble} isHeldUp=${holdUp !== ""} />
        <${OutcomeStrip} ...${info} />
        <div class="last">${state}${last}</div>
        <${Next} info=${info} start=${start} />
        ${mayRun && button}
      </li>
    `;
  }, [info, mayRun, gone, starting, look.label, look.title, trouble, start, isKnownWell(name)]);
}

function About(
  { script: { name, title, description, problems }, output, trouble, isHeldUp }: ScriptInfo & {
    isHeldUp: boolean;
    trouble?: string;
  },
): View {
  const errors = problems.filter(({ warning }) => !warning);
  const [first] = [...errors, ...problems];
  const look = errors.length > 0
    ? { tone: "warn", label: counted(errors.length, "problem") }
    : { tone: "quiet", label: counted(problems.length, "warning") };
  const badge = first && html`<${Badge} pill icon="warning" title=${first.message} ...${look} />`;
  const error = !isHeldUp && output?.lastError;
  const text = error || trouble || summaryOf(description) || first?.message || "";
  // On a phone the text gets the lines that it needs at first, and keeps them.
  const [lines] = useState(Math.min(MAX_LINES, Math.ceil(text.length / PHONE_LINE) || 1));
  const tone = error ? "error-line" : trouble ? "warn" : "muted";
  const content = error ? html`<a class="bad" href=${links.run(output.runId)}>${text}</a>` : text;
  const line = html`<p class="small ${tone}" style=${{
    "--lines": lines,
  }} title=${text}>${content}</p>`;
  const href = links.show(name);
  const link = html`<a class="script-name" title=${name} href=${href}>${title || name}</a>`;
  return html`
    <div class="about">
      <div>${link}${badge}</div>
      ${line}
    </div>
  `;
}

function Next({ info, start }: { info: ScriptInfo; start: string }): View {
  const { paused, nextRun, enabled } = info.script;
  const content = paused && isPaused(info)
    ? html`<${Badge} tone="warn" icon="pause" label="Paused" title=${describePause(paused)} />`
    : nextRun && html`<${Icon} name="clock" /><span>Next <${Time} at=${nextRun} /></span>`;
  const follows = start && enabled &&
    html`<p title=${start}><${Icon} name="follows" /><span>${start}</span></p>`;
  return html`<div class="next muted small">${content && html`<p>${content}</p>`}${follows}</div>`;
}

/** The first paragraph, without the commonest markup. */
function summaryOf(text: string): string {
  return (text.slice(0, 400).split(/\n\s*\n/)[0] ?? "")
    .replace(/!?\[([^\]]*)\]\([^)]*\)/g, "$1")
    .replace(/^#+ |\*\*?|`/gm, "");
}
