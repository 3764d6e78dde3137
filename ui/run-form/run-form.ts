import { useState } from "preact/hooks";
import type { Param, Script } from "../../server/schemas.ts";
import { ApiError, messageOf } from "../lib/api.ts";
import { html, valueOf, type View } from "../lib/html.ts";
import { links, navigate } from "../lib/router.ts";
import { session } from "../lib/session.ts";
import { CommandLine } from "../parts/command-line.ts";
import { Icon } from "../parts/icon.ts";
import { Notice } from "../parts/notice.ts";
import { mayStart } from "./confirmation.ts";
import { FieldRow } from "./control.ts";
import { curlLine } from "./curl.ts";
import { faultOf, type Field, fieldsFor, newField } from "./field.ts";
import { startRun } from "./submit.ts";

const EXTRA_FORMATS: Param["format"][] = ["Line", "Text", "Password", "File", "Files"];

/** `values` are an earlier run's, to start from. */
export function RunForm(
  { script, values }: { script: Script; values?: Record<string, string> },
): View {
  const [fields, setFields] = useState(() => fieldsFor(script.params, values));
  const [errors, setErrors] = useState(new Map<Field, string>());
  const [failure, setFailure] = useState("");
  const [upload, setUpload] = useState<{ fraction: number; stopper: AbortController }>();

  function showErrors(found: [Field, string][]): void {
    setErrors(new Map(found));
    document.getElementById(`field-${found[0]?.[0].key}`)?.focus();
  }

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    const faults = fields.flatMap((field): [Field, string][] => {
      // A number control reports text that is no number as empty.
      const control = document.getElementById(`field-${field.key}`) as HTMLInputElement | null;
      const fault = control?.validity.badInput ? "Enter a number." : faultOf(field);
      return fault ? [[field, fault]] : [];
    });
    showErrors(faults);
    setFailure("");
    if (faults.length > 0 || upload || !await mayStart(script)) return;

    const stopper = new AbortController();
    const onProgress = (fraction: number): void => setUpload({ fraction, stopper });
    onProgress(0);
    try {
      navigate(
        links.run(await startRun(script.name, fields, { onProgress, signal: stopper.signal })),
      );
    } catch (error) {
      const field = error instanceof ApiError &&
        fields.find(({ param }) => param.name === error.parameter);
      if (field) showErrors([[field, messageOf(error)]]);
      else setFailure(messageOf(error));
      setUpload(undefined);
    }
  }

  function addArgument(event: Event): void {
    const format = EXTRA_FORMATS.find((format) => format === valueOf(event));
    if (format) setFields([...fields, newField({ name: "", format }, false)]);
  }

  function row(field: Field): View {
    const { key } = field;
    const onChange = (change: Partial<Field>): void =>
      setFields((all) => all.map((other) => other.key === key ? { ...other, ...change } : other));
    const onRemove = (): void => setFields(fields.filter((other) => other !== field));
    const error = errors.get(field);
    return html`<${FieldRow} ...${{ key, field, error, onChange, onRemove }} />`;
  }

  const command = curlLine(script.name, fields, session.value);
  const blocked = !script.enabled || Boolean(upload);
  return html`
    <form class="stack" novalidate onSubmit=${submit}>
      ${fields.map(row)}
      ${failure && html`<${Notice}>${failure}<//>`}
      ${upload && fields.some(({ files }) => files.length > 0) && html`
        <div class="actions">
          <progress class="grow" aria-label="Upload" value=${upload.fraction}></progress>
          <span class="muted small">${Math.floor(upload.fraction * 100)}%</span>
          <button type="button" onClick=${() => upload.stopper.abort()}>Stop upload</button>
        </div>
      `}
      <div class="actions">
        <button class="primary" disabled=${blocked}><${Icon} name="play" />Run</button>
      </div>
      <details class="more">
        <summary>Extra arguments and curl</summary>
        <div class="stack">
          <select aria-label="Add an argument" value="" onChange=${addArgument}>
            <option value="">Add an argument…</option>
            ${EXTRA_FORMATS.map((format) => html`<option value=${format}>${format}</option>`)}
          </select>
          <${CommandLine} label="the curl command" text=${command} />
        </div>
      </details>
    </form>
  `;
}
