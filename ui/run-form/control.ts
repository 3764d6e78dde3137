import { useState } from "preact/hooks";
import { size } from "../lib/format.ts";
import { html, valueOf, type View } from "../lib/html.ts";
import { Icon, IconButton } from "../parts/icon.ts";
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
  const Control = takesFiles(param) ? FileControl : ValueControl;
  const control = html`<${Control} ...${{ field, attributes, onChange }} />`;
  const rename = (event: Event): void => onChange({ param: { ...param, name: valueOf(event) } });
  const label = param.label || param.name || param.format;
  const isCheckbox = param.format === "Boolean";
  return html`
    <div class="field">
      <div class="field-head">
        ${isCheckbox && control}
        ${declared ? html`<label for=${id}>${label}</label>` : html`
          <input aria-label="Name of ${extra}" placeholder="Name (optional)"
            value=${param.name} onInput=${rename} />
          <${IconButton} icon="close" label="Remove this argument" onClick=${onRemove} />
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
    case "Password": {
      const placeholder = param.hasDefault ? "Leave empty for the default" : undefined;
      return html`<input type="password" autocomplete="new-password" placeholder=${placeholder} ...${common} />`;
    }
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
  const chosen = files.map((file) => {
    const remove = (): void => onChange({ files: files.filter((other) => other !== file) });
    return html`
      <li>
        <span class="grow">${file.name}</span><span class="muted">${size(file.size)}</span>
        <${IconButton} icon="close" label="Remove ${file.name}" onClick=${remove} />
      </li>
    `;
  });
  const classes = dragging ? "dropzone dragging" : "dropzone";
  return html`
    <div class=${classes} onDragOver=${onDrag} onDragLeave=${onDrag} onDrop=${onDrag}>
      <input type="file" title="" multiple=${multiple} ...${attributes} onChange=${onPick} />
      <span>Drop ${multiple ? "files" : "a file"} here, or <u>browse</u></span>
    </div>
    <ul class="plain files">${chosen}</ul>
  `;
}
