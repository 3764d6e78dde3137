import { useState } from "preact/hooks";
import { size } from "../lib/format.ts";
import { html, valueOf, type View } from "../lib/html.ts";
import { Icon } from "../parts/icon.ts";
import { type Field, takesFiles } from "./field.ts";

interface Props {
  field: Field;
  error?: string;
  onChange(change: Partial<Field>): void;
  onRemove(): void;
}

/** One field's label, control, help and error. */
export function FieldRow({ field, error, onChange, onRemove }: Props): View {
  const { param, declared, key } = field;
  const id = `field-${key}`;
  const extra = `the extra ${param.format} argument`;
  const attributes = {
    id,
    "name": param.name,
    "aria-label": declared ? undefined : `Value of ${extra}`,
    "aria-required": param.required || undefined,
    "aria-invalid": error ? true : undefined,
    "aria-describedby": `${id}-notes`,
  };
  const control = html`<${takesFiles(param) ? FileControl : ValueControl} ...${{
    field,
    attributes,
    onChange,
  }} />`;
  const label = param.label || param.name || param.format;
  const isCheckbox = param.format === "Boolean";
  return html`
    <div class="field">
      <div class="field-head">
        ${isCheckbox && control}
        ${declared ? html`<label for=${id}>${label}</label>` : html`
          <input aria-label="Name of ${extra}" placeholder="Name (optional)"
            value=${param.name} onInput=${(event: Event) =>
              onChange({ param: { ...param, name: valueOf(event) } })} />
          <button type="button" class="bare" aria-label="Remove this argument"
            onClick=${onRemove}><${Icon} name="close" /></button>
        `}
        ${param.required && !param.hasDefault && html`<span class="muted small">required</span>`}
      </div>
      ${!isCheckbox && control}
      <div id="${id}-notes" class="small">
        ${error && html`<p class="field-error" role="alert"><${Icon} name="warning" />${error}</p>`}
        ${param.help && html`<p class="muted">${param.help}</p>`}
      </div>
    </div>
  `;
}

type ControlProps = Pick<Props, "field" | "onChange"> & { attributes: object };

function ValueControl({ field: { param, text }, attributes, onChange }: ControlProps): View {
  const common = {
    ...attributes,
    value: text,
    onInput: (event: Event) => onChange({ text: valueOf(event) }),
  };
  switch (param.format) {
    case "Boolean":
      return html`
        <input type="checkbox" ...${attributes} checked=${text === "true"}
          onChange=${() => onChange({ text: String(text !== "true") })} />
      `;
    case "Choice":
      return html`
        <select ...${common}>
          ${!param.hasDefault && html`<option value="">Choose…</option>`}
          ${param.choices?.map((choice) => html`<option value=${choice}>${choice}</option>`)}
        </select>
      `;
    case "Text":
      return html`<textarea rows="4" spellcheck=${false} ...${common}></textarea>`;
    case "Number":
      return html`<input type="number" step="any" min=${param.min} max=${param.max} ...${common} />`;
    case "Password":
      return html`
        <input type="password" autocomplete="new-password"
          placeholder=${param.hasDefault
            ? "Leave empty for the default"
            : undefined} ...${common} />
      `;
    default:
      return html`<input type="text" autocapitalize="off" spellcheck=${false} ...${common} />`;
  }
}

function FileControl({ field: { param, files }, attributes, onChange }: ControlProps): View {
  const [dragging, setDragging] = useState(false);
  const multiple = param.format === "Files";
  const add = (added: FileList | null | undefined): void => {
    if (added?.length) {
      onChange({ files: multiple ? [...files, ...added] : [...added].slice(0, 1) });
    }
  };
  const onDrag = (event: DragEvent): void => {
    event.preventDefault();
    setDragging(event.type === "dragover");
    if (event.type === "drop") add(event.dataTransfer?.files);
  };
  const onPick = ({ currentTarget }: Event): void => {
    const input = currentTarget as HTMLInputElement;
    add(input.files);
    // Or picking a file again after removing it would be no change.
    input.value = "";
  };
  return html`
    <div class="dropzone ${dragging
      ? "dragging"
      : ""}" onDragOver=${onDrag} onDragLeave=${onDrag} onDrop=${onDrag}>
      <input type="file" title="" multiple=${multiple} ...${attributes} onChange=${onPick} />
      <span>Drop ${multiple ? "files" : "a file"} here, or <u>browse</u></span>
    </div>
    <ul class="plain files">
      ${files.map((file) =>
        html`
          <li>
            <span class="grow">${file.name}</span><span class="muted">${size(file.size)}</span>
            <button type="button" class="bare" aria-label="Remove ${file.name}"
              onClick=${() =>
                onChange({
                  files: files.filter((other) => other !== file),
                })}><${Icon} name="close" /></button>
          </li>
        `
      )}
    </ul>
  `;
}
