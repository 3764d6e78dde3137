import { useRef, useState } from "preact/hooks";
import type { Pause } from "../../server/schemas.ts";
import { postJson, request } from "../lib/api.ts";
import { scheduledTime } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { loadScripts } from "../lib/scripts.ts";
import { useFocusWhen } from "../lib/use-focus-when.ts";
import { FormDialog } from "./form-dialog.ts";
import { Icon } from "./icon.ts";
import { announceError } from "./toast.ts";

const LENGTHS = {
  "": "Until someone resumes",
  "1h": "For an hour",
  "12h": "For 12 hours",
  "1d": "For a day",
  "7d": "For a week",
};
const EFFECT =
  "Nothing starts by itself, and those times are not made up. Runs on request still work.";

export function describePause({ by, until, reason, all }: Pause): string {
  return [
    all ? "All scripts are paused" : "Paused",
    by && `by ${by}`,
    until && `until ${scheduledTime(until)}`,
  ]
    .filter(Boolean).join(" ") + (reason ? `: ${reason}` : "");
}

interface Props {
  /** Of the route that pauses and resumes. */
  path: string;
  all?: boolean;
  paused: boolean;
  onChange?(): void;
}

/** Each button has a place of its own, so that one never turns into its opposite under the pointer. */
export function PauseButtons({ path, all, paused, onChange }: Props): View {
  const [asking, setAsking] = useState(false);
  const changed = (): Promise<void> => loadScripts().then(onChange);
  const pause = (fields: object): Promise<void> => postJson(path, fields).then(changed);
  const [resumeButton, pauseButton] = [useRef<HTMLElement>(null), useRef<HTMLElement>(null)];
  // While the dialog is open, nothing behind it takes the focus.
  const handOver = useFocusWhen(paused && !asking, paused ? resumeButton : pauseButton);
  function resume(): void {
    handOver();
    request(path, { method: "DELETE" }).then(changed).catch(announceError);
  }
  function open(): void {
    handOver();
    setAsking(true);
  }
  const close = (): void => setAsking(false);
  const what = all ? " all" : "";
  const options = Object.entries(LENGTHS).map(([value, label]) =>
    html`<option value=${value}>${label}</option>`
  );
  const fields = html`
    <p class="muted">${EFFECT}</p>
    <label class="field">How long<select name="until">${options}</select></label>
    <label class="field">Reason (optional)<input name="reason" maxlength="200" /></label>
  `;
  return html`
    <button ref=${resumeButton} class=${paused
      ? ""
      : "vacant"} onClick=${resume}>Resume${what}</button>
    <button ref=${pauseButton} disabled=${paused}
      onClick=${open}><${Icon} name="pause" />Pause${what}…</button>
    ${asking && html`
      <${FormDialog} title="Pause${what}?" action="Pause" onSubmit=${pause} onClose=${close}
        children=${fields} />
    `}
  `;
}
